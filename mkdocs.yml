site_name: pwmf
site_description: A Snakemake workflow that regenerates the PWMF paper and sweeps parameters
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
  - Regenerate the paper:
      - docs/tutorials/reproduce.md
      - docs/paper.md
  - Sweep and compare:
      - docs/tutorials/compare.md
      - docs/studies.md
      - docs/comparing.md
      - docs/clusters.md
      - docs/tuning.md
      - docs/statistics.md
      - docs/own-noise-and-scores.md
      - docs/publishing.md
      - docs/own-rules.md
      - docs/tutorials/network.md
  - Clean images:
      - docs/tutorials/detector.md
      - docs/own-images.md
      - docs/series.md
  - Methods:
      - docs/methods.md
      - docs/pwmf-plus.md
      - docs/blind.md
      - docs/series-method.md
  - Evaluation:
      - docs/reproduction.md
      - docs/evaluation/methods.md
      - docs/evaluation/pwmf-plus.md
      - docs/evaluation/studies.md
      - docs/evaluation/blind.md
      - docs/evaluation/series.md
      - docs/performance.md
  - Reference:
      - docs/reference/commands.md
      - docs/reference/study-file.md
      - docs/reference/parameters.md
      - docs/reference/results.md
      - docs/reference/own-code.md
      - docs/reference/reuse.md
      - docs/reference/review.md
      - docs/reference/python.md
      - docs/reference/cleaning.md
      - docs/files.md
      - docs/glossary.md
      - docs/upgrading.md
  - Development:
      - CONTRIBUTING.md
      - docs/architecture.md
