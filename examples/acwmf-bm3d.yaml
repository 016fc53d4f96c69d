# Your own function as a method: a median detector followed by BM3D, on the cases of Table 6.
# It is of the same family as IPAMF+BM, which the paper quotes, and is not that method.
# It needs `pip install bm3d`. That package is for non-commercial use only, so pwmf never requires it.
name: acwmf-bm3d
images: lena
sigma: 10
p: [0.1, 0.2, 0.3]
seeds: 5
methods:
  - pwmf
  - {name: "acwmf_bm3d:denoise", label: ACWMF + BM3D}
