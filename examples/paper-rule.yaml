# Are the paper's rules for sigma_M and sigma_I really the best?
name: paper-rule
images: [camera, astronaut, chelsea, coffee, brick, grass, gravel]
sigma: [0, 10, 20]
p: [0.2, 0.3]
seeds: 2
scores: psnr
methods:
  - name: pwmf
    sigma_m: {times_rule: [0.5, 0.7, 0.85, 1, 1.2, 1.5, 2]}
    sigma_i: {times_rule: [0.5, 0.7, 0.85, 1, 1.2, 1.5, 2]}
