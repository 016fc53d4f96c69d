version: 1
name: stored
images: [{path: camera, name: man, border: 1}]
sigma: {from: 0, to: 10, step: 10}
p: 0.2
clip: true
round: false
seeds: [3]
crop: 16
scores: [psnr, ssim, ds]
batch_size: 50
methods:
  - {name: pwmf, label: tuned, blind: false, sigma_m: [8, {times_rule: 1.5}]}
