"""Three methods as researchers lay them out. Each file is changed in turn."""

import sys
from collections import Counter
from pathlib import Path

import pytest

from support.pipeline import execute, pending, study_of

pytestmark = pytest.mark.slow

PACKAGE = {
    "zoo/__init__.py": "VERSION = 1\n",
    "zoo/api.py": (
        "from zoo.registry import build\n"
        "def denoise(noisy, sigma, p, arch):\n    return build(arch)(noisy)\n"
    ),
    "zoo/registry.py": (
        "import functools, importlib\n"
        "MODELS = {}\n"
        "@functools.cache\n"
        "def build(arch):\n"
        "    importlib.import_module(f'zoo.models.{arch}')\n"
        "    return MODELS[arch]()\n"
    ),
    "zoo/layers.py": "def scale(image, gain):\n    return gain * image\n",
    "zoo/train.py": "EPOCHS = 1\n",
    "zoo/models/small.py": (
        "from zoo.registry import MODELS\nMODELS['small'] = lambda: lambda image: image + 1\n"
    ),
    "zoo/models/large.py": (
        "from pathlib import Path\nfrom ..layers import scale\nfrom ..registry import MODELS\n"
        "def large():\n"
        "    gain = float(Path(__file__).with_suffix('.weights').read_text())\n"
        "    return lambda image: scale(image, gain)\n"
        "MODELS['large'] = large\n"
    ),
    "zoo/models/large.weights": "0.9",
}
SCRIPT = {
    "repo/test.py": (
        "import json, os, sys\nimport numpy as np\n"
        "sys.path.insert(0, os.path.join(os.path.dirname(__file__), 'lib'))\n"
        "from operators import shift\n"
        "config = json.load(open(sys.argv[3]))\n"
        "print('running', file=open('repo/test.log', 'a'))\n"
        "by = float(open(config['checkpoint']).read())\n"
        "np.save(sys.argv[2], shift(np.load(sys.argv[1]), by))\n"
    ),
    "repo/lib/operators.py": "def shift(image, by):\n    return image + by\n",
    "repo/lib/plots.py": "DPI = 1\n",
    "repo/fast.json": '{"checkpoint": "lightning_logs/version_0/last.ckpt"}',
    "repo/slow.json": '{"checkpoint": "lightning_logs/version_1/last.ckpt"}',
    "repo/test.log": "",
    "lightning_logs/version_0/last.ckpt": "1",
    "lightning_logs/version_1/last.ckpt": "2",
}
PICKLED = {
    "predict.py": (
        "import pickle\nMODEL = pickle.load(open('model.pkl', 'rb'))\n"
        "def denoise(noisy, sigma, p):\n    return MODEL(noisy)\n"
    ),
    "networks.py": (
        "class Network:\n    def __call__(self, image):\n        return image + self.bias\n"
    ),
    "model.pkl": "cnetworks\nNetwork\n)R(dVbias\nI3\nsb.",
}
STUDY = f"""
images: [camera, brick]
p: 0.2
crop: 16
scores: psnr
methods:
  - {{name: "zoo.api:denoise", label: zoo, arch: [small, large]}}
  - label: script
    command: ["{sys.executable}", repo/test.py, "{{noisy}}", "{{restored}}", "repo/{{config}}.json"]
    format: npy
    config: [fast, slow]
  - {{name: "predict:denoise", label: pickled}}
"""
COMPUTED_AGAIN = {
    **dict.fromkeys(["zoo/__init__.py", "zoo/api.py", "zoo/registry.py"], "small large"),
    **dict.fromkeys(["zoo/layers.py", "zoo/models/large.py", "zoo/models/large.weights"], "large"),
    "zoo/models/small.py": "small",
    **dict.fromkeys(["repo/test.py", "repo/lib/operators.py"], "fast slow"),
    **dict.fromkeys(["repo/fast.json", "lightning_logs/version_0/last.ckpt"], "fast"),
    **dict.fromkeys(["repo/slow.json", "lightning_logs/version_1/last.ckpt"], "slow"),
    **dict.fromkeys(PICKLED, "pickled"),
    **dict.fromkeys(["zoo/train.py", "repo/lib/plots.py", "repo/test.log"], ""),
}


def settings_to_compute():
    runs = pending(study_of(STUDY))
    return Counter(next(iter(run.method_setting.settings.values()), "pickled") for run in runs)


def test_exactly_the_runs_that_read_a_file_are_computed_again(folder):
    files = PACKAGE | SCRIPT | PICKLED
    assert COMPUTED_AGAIN.keys() == files.keys()
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)
    assert len(execute(study_of(STUDY))[1]) == 10
    for name, settings in COMPUTED_AGAIN.items():
        if name.endswith(".py"):
            Path(name).write_text(f'"""A docstring."""\n{files[name]}# A comment.\n')
            assert not settings_to_compute(), name
        Path(name).write_text(files[name] + ("EDITED = 1\n" if name.endswith(".py") else " "))
        assert settings_to_compute() == dict.fromkeys(settings.split(), 2), name
        assert len(execute(study_of(STUDY))[1]) == 10 and not settings_to_compute(), name
