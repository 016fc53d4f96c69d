# An outside program as a method: two of ImageMagick's filters against PWMF.
# On Debian and Ubuntu, `apt install imagemagick` provides `convert`.
name: imagemagick
images: [camera, astronaut, chelsea, coffee, brick, grass, gravel]
sigma: 10
p: 0.2
impulses: [uniform, salt-and-pepper]
clip: true # PNG holds 8 bits, and all methods must see the same pixels
round: true
methods:
  - name: pwmf
    blind: [false, true]
  - label: median
    command: convert {noisy} -statistic Median {size}x{size} {restored}
    format: png
    size: [3, 5, 7]
    timeout: 60
  - label: despeckle
    command: convert {noisy} -despeckle {restored}
    format: png
    timeout: 60
