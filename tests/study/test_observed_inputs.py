"""What a user's function loads and reads is observed, and decides which runs are reused."""

import json
import os
import re
import shutil
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pwmf.core import checksums
from pwmf.study.spec import versions
from support.pipeline import (
    collected,
    execute,
    jobs_of,
    measure,
    pending,
    plan_of,
    prepare,
    reasons,
    study_of,
    succeed,
)

pytestmark = pytest.mark.usefixtures("folder")


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)


def study(entry="", more="", methods=None):
    methods = methods or f"{{name: 'own:f', label: own, {entry}}}"
    return study_of(f"images: camera\np: 0.2\ncrop: 16\nscores: psnr\n{more}\nmethods: {methods}")


def function(body, head="", parameters=""):
    lines = "".join(f"    {line}\n" for line in body.splitlines())
    write({"own.py": f"{head}\ndef f(noisy, sigma, p, {parameters}):\n{lines}"})


BY_LOCATION = """
spec = importlib.util.spec_from_file_location('x', 'models/a.py')
spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
return noisy + module.A"""
IN_WORKER = """
def read():
    return __import__('models.' + 'a', fromlist='A').A
POOL = concurrent.futures.ProcessPoolExecutor(1, multiprocessing.get_context('{}'))"""


@pytest.mark.parametrize(
    ("head", "body"),
    [
        ("import importlib", "return noisy + importlib.import_module('models.' + 'a').A"),
        ("import importlib.util", BY_LOCATION),
        ("import runpy", "return noisy + runpy.run_path('models/a.py')['A']"),
        ("import pickle", "return noisy + pickle.loads(b'cmodels.a\\nA\\n.')"),
        ("exec(open('models/a.py').read())", "return noisy + A"),
        (
            "import subprocess, sys",
            "return noisy + int(subprocess.check_output("
            "[sys.executable, '-c', 'from models.a import A; print(A)']))",
        ),
        *(
            (
                "import concurrent.futures, multiprocessing" + IN_WORKER.format(start),
                "return noisy + POOL.submit(read).result()",
            )
            for start in ("fork", "spawn")
        ),
    ],
)
def test_a_module_counts_however_it_is_loaded(head, body):
    write({"models/a.py": "A = 1\n", "models/unused.py": "A = 1\n"})
    function(body, head)
    first = execute(study())[1]["psnr"].item()
    write({"models/a.py": "A = 1  # a comment\n", "models/unused.py": "A = 5\n", "notes.txt": ""})
    assert reasons(study()) == []
    write({"models/a.py": "A = 9\n"})
    assert reasons(study()) == ["1 run of own: the file models/a.py changed"]
    assert execute(study())[1]["psnr"].item() != first
    write({"models/a.py": "A = 1\n"})
    plan, runs = execute(study())
    assert not plan.run_count and runs["psnr"].item() == first


@pytest.mark.parametrize(
    ("head", "body"),
    [
        ("import numpy as np", "return noisy + np.load('w.npy')"),
        ("import numpy as np\nW = np.load('w.npy')", "return noisy + W"),
        ("import numpy as np", "return noisy + np.load('w.npy', mmap_mode='r+')"),
        (
            "import functools, numpy as np\nload = functools.cache(np.load)",
            "return noisy + load('w.npy')",
        ),
    ],
)
def test_data_counts_for_every_run_even_if_it_is_read_once(head, body):
    np.save("w.npy", [1])
    function(body, head)
    execute(study(more="seeds: 3"))
    assert "Watched for own:f: own.py, w.npy, 1 installed package." in plan_of(study()).notes
    np.save("w.npy", [2])
    assert reasons(study(more="seeds: 3")) == ["3 runs of own: the file w.npy changed"]


def test_a_missing_file_and_a_folders_entries_are_inputs():
    write({"checkpoints/1.pt": ""})
    function(
        "with contextlib.suppress(OSError): open('override')\n"
        "return noisy + len(glob.glob('checkpoints/*.pt'))",
        "import contextlib, glob",
    )
    execute(study())
    write({"override": "", "checkpoints/2.pt": ""})
    assert reasons(study()) == [
        "1 run of own: the file override and the folder checkpoints changed"
    ]


@pytest.mark.parametrize(
    "body",
    [
        "open('out', 'w').write(str(time.time())); open('out').read()",
        "print(time.time(), file=open('out', 'a+'))",
        "os.system('date +%N >out'); open('out').read()",
        "open('in', 'w').close(); subprocess.run(['cp', 'in', 'out']); open('out').read()",
        "os.system(f'date >{(name := str(time.time_ns()) + \".x\")}'); open(name).read()",
        "with tempfile.NamedTemporaryFile() as file: open(file.name).read()",
    ],
)
def test_what_it_writes_itself_does_not_count(body):
    function(f"{body}\nreturn noisy", "import os, subprocess, tempfile, time")
    assert len(execute(study(more="seeds: 3\nbatch_size: 2"))[1]) == 3
    Path("out").write_text("anything")
    assert reasons(study(more="seeds: 3")) == []


def test_two_copies_of_a_model_get_their_own_scores():
    source = "def f(noisy, sigma, p):\n    return noisy + int(open(__file__[:-6] + 'w').read())\n"
    write({"a/net.py": source, "b/net.py": source, "a/w": "1", "b/w": "20"})
    both = "['a.net:f', 'b.net:f']"
    assert execute(study(methods=both))[1]["psnr"].nunique() == 2
    write({"b/w": "30"})
    assert reasons(study(methods=both)) == ["1 run of b.net:f: the file b/w changed"]


def test_a_file_counts_only_for_the_settings_that_read_it():
    write(dict.fromkeys(("a10", "a20", "b10", "b20"), "1"))
    function(
        "return noisy + by + load(f'{model}{sigma:g}')",
        "import functools\nload = functools.cache(lambda name: int(open(name).read()))",
        "by, model",
    )
    swept = study("by: [1, 2], model: [a, b]", "sigma: [10, 20]\nseeds: 2")
    assert len(execute(swept)[1]) == 16
    write({"b10": "2"})
    again = [(run.variant.settings["model"], run.case.noise.sigma) for run in pending(swept)]
    assert again == [("b", 10)] * 4


@pytest.mark.parametrize("use", ["", "from own import other", "from own import *"])
def test_another_function_in_the_file_counts_only_if_something_uses_it(use):
    write(
        {
            "helper.py": f"def g():\n    exec({use!r}, {{}})\n"
            if "*" not in use
            else f"{use}\ng = int"
        }
    )
    for amount in (1, 2):
        function("import helper\nhelper.g()\nreturn noisy", f"def other(): return {amount}")
        if amount == 1:
            assert len(execute(study())[1]) == 1
    assert reasons(study()) == (["1 run of own: the file own.py changed"] if use else [])


def test_a_file_that_changes_between_two_jobs_mixes_no_rows():
    write({"level": "1"})
    function("return noisy + int(open('level').read())")
    folder, _ = prepare(study(more="seeds: 2\nbatch_size: 1"))
    for job, level in zip(jobs_of(folder.described), "122", strict=True):
        write({"level": level})
        measure(folder, job)
    collected(folder)
    assert pd.read_csv(folder.path / "measurements.csv")["seed"].tolist() == [1]
    [error] = pd.read_csv(folder.path / "failures.csv")["error"]
    assert error == "the file level changed while the study was running"


def test_a_large_file_is_read_for_its_checksum_only_when_it_has_changed(monkeypatch):
    Path("weights").write_bytes(bytes(5 << 20))
    monkeypatch.setattr(checksums, "_COARSEST_CLOCK_SECONDS", 0)
    checksum = checksums.checksum

    def counted(path):
        print(path.name, file=open("hashed", "a"), flush=True)  # noqa: PTH123, SIM115
        return checksum(path)

    monkeypatch.setattr(checksums, "checksum", counted)
    function("return noisy + open('weights', 'rb').read(1)[0]")
    execute(study(more="seeds: 6\nbatch_size: 2"))
    assert pending(study()) == [] and Path("hashed").read_text() == "weights\n"
    before = Path("weights").stat()
    Path("weights").write_bytes(b"1" + bytes((5 << 20) - 1))
    os.utime("weights", ns=(before.st_atime_ns, before.st_mtime_ns))
    assert len(pending(study())) == 1


def test_depends_follows_a_link_to_a_folder():
    write({"data/a": "1", "elsewhere/b": "1"})
    Path("data/link").symlink_to("../elsewhere")
    Path("elsewhere/loop").symlink_to("../data")
    function("return noisy")
    execute(study("depends: data"))
    write({"elsewhere/b": "2"})
    assert reasons(study("depends: data")) == ["1 run of own: the file data/link/b changed"]


def test_only_the_methods_of_pwmf_that_a_function_calls_count(monkeypatch):
    function("return pwmf.denoise(noisy, sigma, p, method='trif')", "import pwmf")
    execute(study())
    for raised, expected in (("xiao", []), ("trif", ["1 run of own: pwmf's trif changed"])):
        monkeypatch.setattr(
            "pwmf.study.results.inputs.version_of",
            lambda part, raised=raised: "99" if part == raised else versions.version_of(part),
        )
        assert reasons(study()) == expected


@pytest.mark.parametrize(
    ("written", "given"),
    [
        ("[0.999, 1.0, 2, -3, 1e1]", "-3 0.999 1.0 2 10.0"),
        ("{from: 0.5, to: 1.5, step: 0.5}", "0.5 1.0 1.5"),
        ("{from: 1.0, to: 2.0}", "1.0 2.0"),
        ("{from: 1, to: 2, count: 3}", "1.0 1.5 2.0"),
        ("{from: 1, to: 4, count: 3, log: true}", "1 2 4"),
        ("[[1.0, 2]]", "[1.0, 2]"),
    ],
)
def test_a_number_arrives_with_the_type_that_it_was_written_in(written, given):
    function("print(x, end=' ', file=open('given', 'a'))\nreturn noisy", parameters="x")
    execute(study(f"x: {written}"))
    assert Path("given").read_text().strip() == given


def test_each_call_has_its_own_copy_of_a_list():
    function("return noisy + steps.pop() + steps.pop()", parameters="steps")
    runs = execute(study("steps: [[0.5, 0.8]]", "seeds: 2"))[1]
    assert runs["steps"].tolist() == ["[0.5, 0.8]"] * 2


def test_each_run_has_its_own_seed_whatever_the_batch():
    function(
        "return noisy + AT_IMPORT + 9 * random.random() + np.random.normal(0, 9, noisy.shape)",
        "import random, numpy as np\nAT_IMPORT = 9 * np.random.random()",
    )
    together, apart = (
        execute(study(more=f"seeds: 3\nname: s{size}\nbatch_size: {size}"))[1] for size in (3, 1)
    )
    assert together["psnr"].tolist() == apart["psnr"].tolist()


def test_only_the_method_is_timed(monkeypatch):
    """On a clock that only importing, checking a result and the method itself move on."""
    now = [0.0]
    monkeypatch.setattr(time, "perf_counter", lambda: now[0])
    monkeypatch.setattr(time, "advance", lambda by: now.__setitem__(0, now[0] + by), raising=False)
    for step in ("calling.check_not_black", "one_run.finite_extent"):
        monkeypatch.setattr(f"pwmf.study.execute.{step}", lambda *_: time.advance(100))
    function("time.advance(1)\nreturn noisy", "import time\ntime.advance(100)")
    assert execute(study(more="seeds: 2"))[1]["seconds"].tolist() == [1, 1]


def test_an_optional_module_that_appears_later_counts():
    head = "A = 1\ntry:\n    from local_settings import A\nexcept ImportError:\n    pass"
    function("return noisy + A", head)
    execute(study())
    assert reasons(study()) == []
    write({"local_settings.py": "A = 2"})
    assert reasons(study()) == ["1 run of own: the file local_settings.py changed"]


def test_a_folder_counts_when_a_library_lists_it():
    write({"references/a.png": ""})
    function("return noisy + len(ImageCollection('references/*'))", "from skimage.io import *")
    execute(study())
    write({"notes.txt": ""})
    assert reasons(study()) == []
    write({"references/b.png": ""})
    assert reasons(study()) == ["1 run of own: the folder references changed"]


@pytest.mark.parametrize("batch_size", [1, 3])
@pytest.mark.parametrize("change", ["deleted", "replaced"])
def test_a_cache_that_it_makes_counts_for_all_runs(batch_size, change):
    write({"gain": "1"})
    function(
        "if not os.path.exists('cache'): shutil.copyfile('gain', 'cache')\n"
        "return noisy + int(open('cache').read())",
        "import os, shutil",
    )
    cached = study(more=f"seeds: 3\nbatch_size: {batch_size}")
    execute(cached)
    assert pending(cached) == []
    if change == "deleted":
        Path("cache").unlink()
    else:
        write({"cache": "2"})
        os.utime("cache", (time.time() + 9,) * 2)
    assert len(pending(cached)) == 3
    assert len(execute(cached)[1]) == 3 and pending(cached) == []


def test_a_copied_project_misses_no_deleted_input(folder, monkeypatch):
    write({"override": "1"})
    function("return noisy + int(open('override').read())")
    execute(study())
    monkeypatch.chdir(shutil.copytree(folder, folder.with_name("copy")))
    assert pending(study()) == []
    Path("override").unlink()
    assert reasons(study()) == ["1 run of own: the file override changed"]


@pytest.mark.slow
def test_numbas_own_cache_brings_no_old_code_back():
    write({"outer.py": "import numba, inner\n@numba.njit(cache=True)\ndef h(): return inner.g()"})
    function("return noisy + outer.h()", "import outer")
    scores = []
    for value in (1, 20):
        write({"inner.py": f"import numba\n@numba.njit\ndef g(): return {value}"})
        scores.append(execute(study())[1]["psnr"].item())
    assert scores[0] != scores[1] and pending(study()) == []


@pytest.mark.slow
def test_a_job_ends_though_its_method_keeps_a_pool_of_spawned_workers():
    head = "import concurrent.futures, multiprocessing" + IN_WORKER.format("spawn")
    write({"models/a.py": "A = 1"})
    function("return noisy + POOL.submit(read).result()", head)
    study()
    assert "Traceback" not in succeed("study.yaml", "collect")
    assert len(pd.read_csv("results/study/measurements.csv")) == 1


@pytest.mark.slow
def test_the_code_that_starts_a_job_is_no_input():
    """PyTorch looks at the call stack when it is imported, and so reads the source of it."""
    function(
        "traceback.format_stack()\nreturn noisy",
        "import inspect, traceback\ninspect.stack()",
    )
    study()
    succeed("study.yaml", "collect")
    record = json.loads(Path("results/study/provenance.json").read_text())
    inputs = record["methods"]["own"]["made_from"]
    assert not [name for name in inputs if re.search("the file|snakemake|pwmf", name)]
    assert pending(study()) == []
