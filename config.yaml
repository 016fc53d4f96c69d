# Change a value here, or for one run with `--config seeds=3`.
# workflow/schemas/config.schema.json describes these keys for editors.

# paper, paper-full, demo, or the path of a study file (see docs/studies.md).
# With none, `paper` is built if its images are at hand, and otherwise `demo`.
study: null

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
