# Change a value here, or for one run with `--config seeds=3`.
# workflow/schemas/config.schema.json describes these keys for editors.

# paper, paper-full, demo, or the path of a study file (see docs/studies.md).
# With none, `paper` is built if its images are at hand, and otherwise `demo`.
study: null

# `study` can also be a whole study, with the keys of a study file. Paths then start at the working
# folder. To run this grid, put it in the place of the line above:
#
# study:
#   name: my-grid
#   images: [camera, brick, coffee]
#   sigma: [0, 10, 20]
#   p: [0.2, 0.3]
#   methods: [pwmf, trif]

# Further rows for Tables 3-7 of paper, paper-full and demo, written as in a study's `methods`. They
# change no verdict. For example: [{name: pwmf, patch_size: 7}, {name: "mine:denoise", label: Ours}]
extra_methods: []

# A folder that already holds the paper's images, as lena.png, bridge.bmp and so on, and a folder
# for each standard set, such as bsd68/.
# The environment variable PWMF_IMAGES does the same. What is not there or in the cache is
# downloaded, but only for a study that asks for it.
image_dir: null

# Noise draws behind each number of paper, paper-full and demo. A study file has its own.
seeds: 5

# Run demo on the central square of this side, for a quick look.
demo_crop: null

# Runs in one job. With none, jobs are sized to take between a few seconds and a minute.
batch_size: null

# Whether the noisy images are kept as files. With none, they are unless the study has more than
# 500 cases or 2 GB of them; its jobs then draw the same pixels themselves.
keep_noisy: null
