name: own-rules
images: [camera, brick, coffee]
crop: 128
sigma: 20
methods:
  - {name: "linear_filter:denoise", label: learned, depends: weights.npy}
  - {name: nlm, sigma_r: {times_rule: [0.5, 1, 2]}}
