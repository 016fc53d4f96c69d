"""A tiny network goes through a study with the real PyTorch, ONNX Runtime and safetensors.

Only the jobs and the training script import them. `make install-frameworks` installs them.
"""

import subprocess
import sys
import zipfile
from importlib.util import find_spec
from pathlib import Path

import pandas as pd
import pytest

from support.pipeline import execute, needs_packages, reasons, run_pwmf, study_of, succeed

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("folder")]

TRAIN = """
import sys, onnx, safetensors.numpy, torch
from onnx import helper, numpy_helper

torch.manual_seed(0)
layer = torch.nn.Conv2d(1, 1, 3, padding=1)
optimiser = torch.optim.Adam(layer.parameters(), 0.02)
for _ in range(int(sys.argv[1])):
    clean = torch.rand(8, 1, 1, 1).expand(8, 1, 12, 12)
    optimiser.zero_grad()
    torch.nn.functional.mse_loss(layer(clean + torch.randn(clean.shape) / 9), clean).backward()
    optimiser.step()
torch.save(layer.state_dict(), "net.pt")
weights = {name: tensor.numpy() for name, tensor in layer.state_dict().items()}
safetensors.numpy.save_file(weights, "net.safetensors")
shape = [1, 1, "h", "w"]
ends = [[helper.make_tensor_value_info(end, onnx.TensorProto.FLOAT, shape)] for end in "xy"]
node = helper.make_node("Conv", ["x", "weight", "bias"], ["y"], pads=[1] * 4)
tensors = [numpy_helper.from_array(array, name) for name, array in weights.items()]
graph = helper.make_graph([node], "net", *ends, tensors)
model = helper.make_model(graph, ir_version=8, opset_imports=[helper.make_opsetid("", 17)])
onnx.save(model, "net.onnx")
onnx.save(model, "unnamed.onnx")
"""
WITH_TORCH = """
import torch

LAYER = torch.nn.Conv2d(1, 1, 3, padding=1).eval()
LAYER.load_state_dict(torch.load("net.pt"))

@torch.no_grad()
def denoise(noisy, sigma, p, dither):
    image = torch.tensor(noisy[None] / 255).float()
    return 255 * LAYER(image + dither * torch.randn(image.shape))[0].numpy()
"""
WITHOUT_TORCH = """
def by_onnx(noisy, sigma, p, weights):
    import onnxruntime
    image = (noisy[None, None] / 255).astype("float32")
    return 255 * onnxruntime.InferenceSession(weights).run(None, {"x": image})[0][0, 0]

def by_unnamed_onnx(noisy, sigma, p):
    return by_onnx(noisy, sigma, p, "unnamed.onnx")

def by_safetensors(noisy, sigma, p, weights):
    from safetensors.numpy import load_file
    from scipy.ndimage import correlate
    found = load_file(weights)
    return correlate(noisy, found["weight"][0, 0], mode="constant") + 255 * found["bias"]
"""
STUDY = """
images: camera
crop: 24
sigma: 20
seeds: 2
scores: psnr
methods:
  - {name: "with_torch:denoise", label: torch, dither: [0.0, 0.05]}
  - {name: "without:by_onnx", label: onnx, weights: net.onnx}
  - {name: "without:by_unnamed_onnx", label: unnamed}
  - {name: "without:by_safetensors", label: safetensors, weights: net.safetensors}
"""


def train(steps):
    subprocess.run([sys.executable, "-c", TRAIN, str(steps)], check=True)


def agreed_scores():
    """All four methods compute the same convolution."""
    runs = pd.read_csv("results/study/measurements.csv").query("dither != 0.05")
    scores = runs.pivot_table("psnr", "seed", "label")
    assert scores.shape == (2, 4)
    assert (scores.max(axis=1) - scores.min(axis=1)).max() < 1e-3
    return scores["torch"]


def test_run_rerun_retrain_pack_and_verify(folder):
    needs_packages("torch", "onnx", "onnxruntime", "safetensors")
    Path("with_torch.py").write_text(WITH_TORCH)
    Path("without.py").write_text(WITHOUT_TORCH)
    study = study_of(STUDY)
    train(3)
    succeed("study.yaml", "collect")
    before = agreed_scores()
    assert "Nothing to be done" in succeed("study.yaml", "collect")

    train(100)
    assert reasons(study) == [
        "4 runs of torch: the file net.pt changed",
        "2 runs of onnx: the file net.onnx changed",
        "2 runs of safetensors: the file net.safetensors changed",
    ]
    assert "stored scores of unnamed no longer hold" in succeed("study.yaml", "collect")
    assert (agreed_scores() > before + 1).all()

    # No run was seen or said to read this file, so a pack would lack it.
    assert "unnamed.onnx" in run_pwmf(".", "pack", "study.yaml", "pack.zip").stdout
    execute(study_of(STUDY.replace("label: unnamed", "label: unnamed, depends: unnamed.onnx")))
    packed = run_pwmf(".", "pack", "study.yaml", "pack.zip", "--sample", "0")
    assert packed.returncode == 0, packed.stdout
    with zipfile.ZipFile("pack.zip") as archive:
        archive.extractall(folder.parent / "reviewer")
    [home] = (path.parent for path in (folder.parent / "reviewer").rglob("with_torch.py"))
    assert all((home / f"net.{kind}").is_file() for kind in ("pt", "onnx", "safetensors"))
    assert "Verified: 10 of 10 runs" in run_pwmf(home, "verify", "study.yaml").stdout


@pytest.mark.skipif(not find_spec("tensorflow"), reason="needs TensorFlow")
def test_tensorflow_is_seeded():
    Path("own.py").write_text(
        "import tensorflow as tf\n"
        "def f(noisy, sigma, p):\n    return noisy + 9 * tf.random.normal(noisy.shape).numpy()"
    )
    text = "images: camera\ncrop: 16\np: 0.2\nseeds: 2\nmethods: own:f\nname: s{0}\nbatch_size: {0}"
    together, apart = (execute(study_of(text.format(size)))[1]["psnr"] for size in (2, 1))
    assert together.tolist() == apart.tolist()
