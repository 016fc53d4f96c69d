# The best settings of NL-means, and of v^0, which leaves the centre pixel out of the patch.
# `paper` compares the two with the settings found here. These seven images are none of its own.
name: tune-nlm
images: [set12-02, set12-04, set12-05, set12-06, set12-07, set12-11, set12-12]
crop: 256
sigma: [10, 20, 30]
scores: psnr
methods:
  - &grid
    name: nlm
    sigma_r: {times_rule: [1.15, 1.3, 1.45, 1.6, 1.8, 2, 2.25, 2.5]}
    sigma_a: [0.6, 0.8, 1, 1.3, 1.6, 2]
    search_size: [3, 5, 7, 9, 11, 15]
  - <<: *grid
    label: v0
    centre: false
