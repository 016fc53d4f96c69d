# Blind runs against a plain blur, on real frames with a known truth. Put the frames in pairs/noisy
# and their truths in pairs/truth, beside this file. docs/evaluation/blind.md gives each frame the
# best width.
name: real-pairs
images:
  - {path: pairs/truth/*.tif, noisy: pairs/noisy/*.tif}
scores: [psnr]
methods:
  - pwmf
  - pwmf-plus
  - name: "blur:gaussian"
    width: [0.6, 0.7, 0.8, 0.9, 1.0, 1.1, 1.25, 1.4, 1.6, 1.8, 2.0, 2.25, 2.5, 2.8, 3.2, 3.6, 4.0]
