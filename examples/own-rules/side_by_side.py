"""Put restored images in a row. They are float32 TIFF files on a scale of 0 to 255."""

import imageio.v3 as imageio
import numpy as np

row = np.hstack([imageio.imread(path) for path in snakemake.input])
imageio.imwrite(snakemake.output[0], np.rint(row.clip(0, 255)).astype(np.uint8))
