site_name: pwmf
site_description: Remove mixed Gaussian and impulse noise from images
use_directory_urls: false  # so that site/index.html works without a server
hooks: [docs/site_files.py]
watch: [README.md, CONTRIBUTING.md]

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections, navigation.footer]
plugins: [search]
markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - tables
  - toc: {permalink: true}

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
not_in_nav: results/

# Paths start at the top of the repository; see docs/site_files.py.
nav:
  - Home: README.md
  - Tutorials:
      - docs/tutorials/reproduce.md
      - docs/tutorials/compare.md
      - docs/tutorials/network.md
      - docs/tutorials/detector.md
  - Guides:
      - docs/own-images.md
      - docs/series.md
      - docs/files.md
      - docs/studies.md
      - docs/comparing.md
      - docs/tuning.md
      - docs/statistics.md
      - docs/own-noise-and-scores.md
      - docs/own-rules.md
      - docs/publishing.md
      - docs/clusters.md
      - docs/upgrading.md
  - Methods and results:
      - docs/methods.md
      - docs/pwmf-plus.md
      - docs/series-method.md
      - docs/blind.md
      - docs/reproduction.md
      - docs/performance.md
  - Reference:
      - docs/reference/commands.md
      - docs/reference/python.md
      - docs/reference/parameters.md
      - docs/reference/study-file.md
      - docs/reference/reuse.md
      - docs/glossary.md
  - Development:
      - CONTRIBUTING.md
      - docs/architecture.md
