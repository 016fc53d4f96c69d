from .api.denoising import Restoration as Restoration
from .api.denoising import denoise as denoise
from .api.denoising import restore as restore
from .api.estimation import estimate_noise as estimate_noise
from .api.estimation import find_defects as find_defects
from .api.explaining import Explanation as Explanation
from .api.explaining import explain as explain
from .api.ssim import ssim as ssim
from .api.statistics import degree_of_similarity as degree_of_similarity
from .api.statistics import road as road
from .core.errors import InputError as InputError
from .core.noise import add_noise as add_noise
from .core.scores import psnr as psnr

__version__: str
from .study.results.loading import load_results as load_results
