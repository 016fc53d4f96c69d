# A small study to start from, which takes a few seconds: pwmf run examples/first-study.yaml
images: [camera, brick]
sigma: 10
p: 0.2
crop: 128
methods:
  - {name: pwmf, sigma_m: [8, 11, 14]}
  - name: trif
