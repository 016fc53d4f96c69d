"""The workflow behaves as any Snakemake workflow does."""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import imageio.v3 as imageio
import pandas as pd
import pytest
import tifffile
from skimage import data

import pwmf
from support.holding import HELD_FILTER, calls, start_and_hold
from support.pipeline import ROOT, ended, jobs_in, run_pwmf, succeed
from support.warm_start import run_module

pytestmark = [pytest.mark.usefixtures("folder"), pytest.mark.slow]

TABLE = "results/s/measurements.csv"
SNAKEMAKE = ["snakemake", "--cores", "2"]


def write_study(more="", images="camera"):
    Path("own.py").write_text(
        "def shift(noisy, sigma, p, by=1):\n"
        "    with open('calls', 'a') as calls:\n"
        "        calls.write('.')\n"
        "    return noisy + by\n"
    )
    Path("s.yaml").write_text(
        f"images: {images}\nsigma: 20\np: 0.2\ncrop: 16\nscores: psnr\n"
        f"methods: {{name: 'own:shift', label: own}}\n{more}",
        encoding="utf-8",
    )


def made():
    return {
        str(path.relative_to("results/s"))
        for path in Path("results/s").rglob("*")
        if path.is_file()
    }


def test_one_restored_image_is_built_by_name_and_nothing_more():
    image = "wall é.v2 {x}, 100%"
    imageio.imwrite(f"{image}.png", data.brick()[:16, :16])
    write_study("seeds: 2", f"[camera, '{image}.png']")
    case = "wall é.v2 %7Bx%7D, 100%/sigma20_p0.2"
    target = f"results/s/restored/own/{case}_seed1.tif"
    succeed("s.yaml", target)
    assert {name for name in made() if not name.startswith("work/")} == {
        f"noisy/{case}.tif",
        f"restored/own/{case}_seed1.tif",
    }
    noisy = tifffile.imread(f"results/s/noisy/{case}.tif", key=1)
    assert noisy.dtype == "f4" and (tifffile.imread(target) == noisy + 1).all()

    write_study("seeds: 2", f"[brick, '{image}.png']")
    assert "Nothing to be done" in succeed("s.yaml", target, "--dry-run")
    write_study("seeds: 3", f"[camera, '{image}.png']")
    moving = "import os\ndef shift(noisy, sigma, p):\n    os.chdir('/')\n    return noisy + 2\n"
    Path("own.py").write_text(moving)
    succeed("s.yaml", target)
    assert (tifffile.imread(target) == noisy + 2).all()
    assert len(tifffile.imread(f"results/s/noisy/{case}.tif", key=slice(None))) == 3
    refused = run_pwmf(".", "run", "s.yaml", target.replace("sigma20", "sigma20.0"))
    assert refused.returncode and f"did you mean '{case}'" in refused.stdout


def test_a_named_target_follows_the_study_even_without_snakemakes_records():
    for seeds, forget in (("[0, 1]", False), ("[1]", False), ("[0]", True)):
        write_study(f"seeds: {seeds}\nrecheck: false")
        if forget:
            shutil.rmtree(".snakemake")
        succeed("s.yaml", TABLE, "--no-hooks")
        assert str(pd.read_csv(TABLE)["seed"].tolist()) == seeds
    assert Path("calls").read_text() == ".."

    noisy = "results/s/noisy/camera/sigma20_p0.2.tif"
    shutil.rmtree(".snakemake")
    succeed("s.yaml", noisy)
    assert tifffile.imread(noisy, key=slice(None)).shape == (16, 16)


def test_deleted_outputs_come_back_and_snakemakes_tools_work():
    write_study()
    assert '"denoise"' in (graph := succeed("s.yaml", "--rulegraph")) and '"measure"' in graph
    assert "noise" in succeed("s.yaml", "--dag") and not Path("results").exists()
    succeed("s.yaml")
    whole = made()
    shutil.rmtree("results/s/tables")
    assert jobs_in(succeed("s.yaml", "tables")) == {"tables": 1, "all_tables": 1}
    for pattern in ("tables/best.tex", "figures/*.pdf", "restored/*/*/*"):
        next(Path("results/s").glob(pattern)).unlink()
    assert "measure" not in jobs_in(succeed("s.yaml")) and made() == whole
    for pattern in ("work/images/*.npy", "scores/*/*", "work/study.json"):
        next(Path("results/s").glob(pattern)).unlink()
    succeed("s.yaml", "collect", "denoise")
    assert made() == whole and Path("calls").read_text() == "..", "once more, for the picture"

    Path(TABLE).touch()
    shutil.rmtree(".snakemake")
    succeed("s.yaml", "--touch")
    assert "Nothing to be done" in succeed("s.yaml")


# A host's check that no function of Snakemake or of its plugins has been replaced by one of pwmf's.
UNPATCHED = """
onsuccess:
    import inspect, sys
    modules = [module for name, module in sys.modules.items() if name.startswith("snakemake")]
    classes = [own for at in modules for own in vars(at).values() if isinstance(own, type)]
    for owner in (*modules, *classes, workflow, workflow.dag, workflow.persistence):
        for name, value in vars(owner).items():
            assert not (inspect.isfunction(value) and "pwmf." in str(value.__module__)), name
"""


def test_it_works_as_a_module_with_a_prefix():
    write_study()
    Path("Snakefile").write_text(
        f"module pwmf:\n    snakefile: {str(ROOT / 'Snakefile')!r}\n    prefix: 'part'\n"
        "    config: {'study': 's.yaml', 'of_the_host': 1}\n"
        "use rule * from pwmf as pwmf_*\n" + UNPATCHED
    )
    command = [*SNAKEMAKE, "--force-use-threads"]  # test_graph.py has a host without this
    for options in ([], [f"part/{TABLE}", "--forcerun", "pwmf_measure"]):
        result = run_module(*command, *options)
        assert result.returncode == 0, result.stdout
    assert Path("part/results/s/report.html").exists() and not Path("results").exists()
    assert Path("calls").read_text() == "..", "measured, and measured again"
    Path("own.py").write_text("def shift(noisy, sigma, p):\n    raise ValueError('on purpose')\n")
    failed = run_module(*command)
    assert failed.returncode and "1 run failed" in failed.stdout


API = """
import sys
from pathlib import Path
from snakemake.api import SnakemakeApi
from snakemake.settings.types import ConfigSettings, DAGSettings, ResourceSettings

for forced in ([], [], ["measure"]):
    with SnakemakeApi() as api:
        settings = ConfigSettings(config={"study": "s.yaml"})
        workflow = api.workflow(ResourceSettings(cores=2), settings, snakefile=Path(sys.argv[1]))
        workflow.dag(DAGSettings(targets={sys.argv[2]}, forcerun=set(forced))).execute_workflow()
    print(len(Path("calls").read_text()))
    assert not Path("results/s/work/lock.json").exists()
"""


def test_it_works_through_the_python_api():
    write_study()
    command = [sys.executable, "-c", API, ROOT / "Snakefile", TABLE]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.stdout.split() == ["1", "1", "2"], result.stderr


def test_without_the_paper_a_working_sweep_tool_is_left(tmp_path):
    package = tmp_path / "copy" / "src" / "pwmf"
    shutil.copytree(Path(pwmf.__file__).parent, package, ignore=shutil.ignore_patterns("paper"))
    shutil.copytree(ROOT / "workflow", package.parents[1] / "workflow")
    for name in ("Snakefile", "config.yaml"):
        shutil.copy(ROOT / name, package.parents[1])
    write_study()
    assert str(package.parents[1]) in succeed("s.yaml", PYTHONPATH=str(package.parent))
    assert "report.html" in made()


def test_a_moved_folder_keeps_its_work_and_follows_an_edit(folder, monkeypatch):
    write_study()
    steps = ("tables", "denoise")
    succeed("s.yaml", *steps)
    shutil.rmtree(".snakemake")
    monkeypatch.chdir(folder.rename(folder.with_name("moved")))
    assert "measure" not in jobs_in(succeed("s.yaml", *steps)) and Path("calls").read_text() == "."
    shutil.rmtree(".snakemake")
    for path in Path("results").rglob("*"):  # as from a machine whose clock is a day ahead
        os.utime(path, (time.time() + 86400,) * 2)
    write_study("seeds: [4]")
    succeed("s.yaml", *steps)
    assert pd.read_csv(TABLE)["seed"].tolist() == [4]
    assert "restored/own/camera/sigma20_p0.2_seed4.tif" in made()
    assert "Nothing to be done" in succeed("s.yaml", *steps)


def test_plain_snakemake_takes_the_lock_and_fails_with_a_run():
    Path("own.py").write_text(HELD_FILTER)
    Path("s.yaml").write_text(
        "images: camera\np: 0.2\ncrop: 16\nmethods: {name: 'own:shift', by: [3, 4]}\nrecheck: false"
    )
    plain = [*SNAKEMAKE, "-s", ROOT / "Snakefile", TABLE, "--config", "study=s.yaml"]
    Path("fail").touch()
    first = start_and_hold("s.yaml", TABLE)
    second = run_module(*plain)
    Path("hold").unlink()
    ended(first)
    assert second.returncode and f"process {first.pid} on" in second.stdout
    third = run_module(*plain)
    assert third.returncode and "1 run failed" in third.stdout and calls() == "344"


def test_markup_and_what_exfat_forbids_stay_out_of_paths():
    imageio.imwrite("<b>x|y.png", data.brick()[:16, :16])
    Path("s.yaml").write_text(
        "images: '*.png'\np: 0.2\nmethods: [{name: trif, label: 'Ours <small>'}, "
        """{name: pwmf, label: 'a:b*"c"?'}]"""
    )
    succeed("s.yaml")
    assert "report.html" in made() and not set("".join(made())) & set(':*?"<>|')
    assert len([name for name in made() if name.startswith("restored/")]) == 2


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        (["--archive", "a.tar.gz"], "copy results/NAME"),
        (["--config", "p=0.2"], "unknown key 'p'"),
        (["results/s/best.md"], "did you mean results/s/tables/best.md?"),
        (["--delete-all-output"], "delete results/NAME"),
        (["--shared-fs-usage", "none"], "a file system that all of its jobs share"),
    ],
)
def test_what_cannot_work_is_refused_with_advice(options, advice):
    write_study()
    result = run_pwmf(".", "run", "s.yaml", *options)
    assert result.returncode == 1 and advice in result.stdout and "Traceback" not in result.stdout
    assert not Path("results").exists() and not Path("a.tar.gz").exists()


def test_the_verdict_is_about_the_folder_that_directory_names():
    write_study()
    Path("own.py").write_text("def shift(noisy, sigma, p):\n    raise ValueError\n")
    result = run_pwmf(".", "run", "s.yaml", "collect", "--directory", "elsewhere")
    assert result.returncode == 1 and "1 run failed" in result.stdout
    assert str(Path("elsewhere/results/s").resolve()) in result.stdout
