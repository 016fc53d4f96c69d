# Change a value here, or for one run as in `--config study=demo seeds=3`.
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
#   seeds: 2
#   crop: 128
#   methods:
#     - trif                               # its parameters follow from the noise level
#     - {name: pwmf, sigma_m: [8, 12]}     # a list is swept
#     # Your function denoise(noisy, sigma, p) in mine.py. If a rule of yours makes a file that it
#     # reads, name that file in `depends`.
#     - {name: "mine:denoise", label: ours, depends: [model.pt]}

# The grid of each of the paper's Tables 3-7, for paper, paper-full and demo. sigma is the standard
# deviation of the Gaussian noise on 0-255, and p is the share of the pixels that impulses replace.
# A cell is the mean PSNR over `seeds` noise draws, for one image, noise level and method. A
# method's parameters follow from the noise level; see docs/reference/parameters.md.
#
# You can change any of this. A cell that the paper lacks has no printed value, and affects no
# verdict on the paper's claims.
# An image may also be camera, grass, chelsea, astronaut, coffee, brick or gravel. In demo, these
# seven stand in for the paper's. The paper fixes each table's methods; extra_methods adds others.
paper:
  # Impulse noise: trif, rold-epr, nlmixf, pwmf, and in paper-full parigi.
  table3:
    images: [lena, bridge, peppers256, peppers512, boats]
    sigma: 0
    p: [0.2, 0.3, 0.4, 0.5]
  # Mixed noise: trif, nlmixf, pwmf.
  table4:
    images: [lena, bridge, peppers256, peppers512, boats]
    sigma: [10, 20, 30]
    p: [0.2, 0.3]
  # pwmf, and in paper-full parigi. `levels` lists pairs, in place of every sigma with every p.
  table5:
    images: [lena, barbara, cameraman, boats]
    levels: [{sigma: 5, p: 0.1}, {sigma: 15, p: 0.3}]
  # pwmf, and in paper-full xiao and ksvd-redetect.
  table6:
    images: [lena]
    sigma: 10
    p: [0.1, 0.2, 0.3]
  # mnf, pwmf.
  table7:
    images: [lena]
    sigma: [10, 20, 30]
    p: 0.2

# Further rows for Tables 3-7 of paper, paper-full and demo, written as in a study's `methods`. They
# change no verdict. For example: [{name: pwmf, patch_size: 7}, {name: "mine:denoise", label: Ours}]
extra_methods: []

# A folder that already holds the paper's images, as lena.png, bridge.bmp and so on, and a folder
# for each standard set, such as bsd68/.
# The environment variable PWMF_IMAGES does the same. What is not there or in the cache is
# downloaded, but only for a study that asks for it.
image_dir: null

# Noise draws behind each number of paper, paper-full and demo. Any other study has its own.
seeds: 5

# Run demo on the central square of this side, for a quick look.
demo_crop: null

# Runs in one job. With none, a job has all runs of one method at one noise level, unless it
# would take more than about half a minute.
batch_size: null

# Whether the noisy images are kept as files. With none, they are unless the study has more than
# 500 cases or 2 GB of them; its jobs then draw the same pixels themselves.
keep_noisy: null

# Whether a stored run of your own code is repeated, as a check, when anything in the study's folder
# has changed. With none, the study's own key `recheck` decides, which is true by default.
recheck: null
