"""What a user's function loads and reads is observed, and decides which runs are reused."""

import json
import os
import re
import shutil
import subprocess
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pwmf.core import disk
from pwmf.study.results.store import Store
from pwmf.study.spec import versions
from support.own_code import function, study, write
from support.pipeline import (
    collected,
    execute,
    folder_of,
    jobs_of,
    measure,
    pending,
    plan_of,
    prepare,
    reasons,
    succeed,
)

pytestmark = pytest.mark.usefixtures("folder")


BY_LOCATION = """
spec = importlib.util.spec_from_file_location('x', 'models/a.py')
spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
return noisy + module.A"""
IN_WORKER = """
def read():
    return __import__('models.' + 'a', fromlist='A').A
POOL = concurrent.futures.ProcessPoolExecutor(1, multiprocessing.get_context('{}'))"""


@pytest.mark.slow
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


@pytest.mark.slow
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
    again = [(run.method_setting.settings["model"], run.case.noise.sigma) for run in pending(swept)]
    assert again == [("b", 10)] * 4


@pytest.mark.parametrize(
    "template",
    [
        "def other(): return {}",
        "if __name__ == '__main__':\n    import argparse\n    print(globals(), {})",
        "def other(): return {0}\nif '__main__' == __name__: other()",
        "def unused(net): return {}\ndef _(): pass\nUSED = lambda model: model.eval()",
        "def train(): return {}\nUSED = lambda model: getattr(model.train(False), 'x')",
    ],
)
def test_code_that_the_function_cannot_reach_does_not_count(template):
    function("return noisy", template.format(1))
    execute(study())
    function("return noisy", template.format(2))
    assert reasons(study()) == []


@pytest.mark.parametrize("reach", ["globals()['g']()", "getattr(sys.modules[__name__], 'g')()"])
def test_a_function_that_is_looked_up_by_text_counts(reach):
    function(f"return noisy + {reach}", "import sys\ndef g(): return 1")
    execute(study())
    function(f"return noisy + {reach}", "import sys\ndef g(): return 2")
    assert reasons(study()) == ["1 run of own: its code changed (own.py)"]


@pytest.mark.parametrize(
    ("use", "expected"),
    [("import helper", 0), ("runpy.run_module('helper', run_name='__main__')", 1)],
)
def test_a_modules_main_block_counts_only_if_it_runs(use, expected):
    write({"helper.py": "if __name__ == '__main__':\n    A = 1"})
    function(f"{use}\nreturn noisy", "import runpy")
    execute(study())
    write({"helper.py": "if __name__ == '__main__':\n    A = 2"})
    assert len(pending(study())) == expected


@pytest.mark.parametrize("terms", [250, 1500])
@pytest.mark.parametrize("place", ["own.py", "helper.py"])
def test_a_long_sum_is_keyed_like_any_code(terms, place):
    for term in ("0", "0.001"):
        total = "A = " + " + ".join([term] * terms)
        write({"helper.py": total})
        function("return noisy + A", total if place == "own.py" else "from helper import A")
        plan, runs = execute(study())
        assert plan.run_count == len(runs) == 1 and pending(study()) == []


@pytest.mark.parametrize(
    ("entry", "parameters", "changed"),
    [
        ("w: net.bin", "w", "net.bin"),
        ("w: model", "w", "model/part/weights"),
        ("w: [[net.bin, other]]", "w", "net.bin"),
        ("", "w='net.bin'", "net.bin"),
        ("w: ../outside.bin", "w", "../outside.bin"),
    ],
)
def test_what_a_parameter_names_is_an_input_whatever_opens_it(entry, parameters, changed):
    write(dict.fromkeys(["net.bin", "model/part/weights", "../outside.bin", "unnamed"], "1"))
    function("return noisy", parameters=parameters)
    execute(study(entry))
    write({"unnamed": "2"})
    assert reasons(study(entry)) == []
    write({changed: "2"})
    [reason] = reasons(study(entry))
    assert reason.endswith(f"{changed.removeprefix('..')} changed")


def test_one_of_two_checkpoints_counts_for_its_runs_and_both_are_watched():
    write({"a.pt": "1", "b.pt": "1"})
    function("return noisy", parameters="w")
    swept = study("w: [a.pt, b.pt]", "seeds: 2")
    execute(swept)
    write({"b.pt": "2"})
    assert [run.method_setting.settings["w"] for run in pending(swept)] == ["b.pt"] * 2
    assert "Watched for own:f: own.py, a.pt, b.pt." in plan_of(swept).notes


@pytest.mark.parametrize("folder_name", ["ckpt", "../ckpt"])
def test_a_folder_that_it_makes_sure_of_is_still_an_input(folder_name):
    write({f"{folder_name}/1": ""})
    function(
        f"os.makedirs(d := {folder_name!r}, exist_ok=True)\nreturn noisy + len(os.listdir(d))",
        "import os",
    )
    execute(study())
    write({f"{folder_name}/2": ""})
    assert len(pending(study())) == 1


@pytest.mark.parametrize("save", ["open(name, 'w').close()", "os.system('touch ' + name)"])
def test_methods_that_number_their_files_in_one_folder_finish(save):
    Path("debug").mkdir()
    function(f"name = f'debug/{{len(os.listdir(\"debug\"))}}'\n{save}\nreturn noisy", "import os")
    shutil.copy("own.py", "other.py")
    both = study(more="seeds: 3\nbatch_size: 2", methods="['own:f', 'other:f']")
    assert len(execute(both)[1]) == 6 and pending(both) == []


def test_the_store_grows_linearly_when_each_run_reads_its_own_file():
    write({f"data/{n}": str(n) for n in range(200)})
    function(
        "return noisy + len(open(f'data/{next(N)}').read())",
        "import itertools\nN = itertools.count()",
    )
    many = study(more="seeds: 200\nbatch_size: 200")
    execute(many)
    [job] = Store(folder_of(many), strict=True).jobs
    assert sum(len(inputs.fingerprints) for inputs in job.inputs.values()) < 210
    assert "the file data/199" in Path("results/study/provenance.json").read_text()
    write({"data/150": "other"})
    assert [run.seed for run in pending(many)] == list(range(150, 200))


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
    monkeypatch.setattr(disk, "_COARSEST_CLOCK_SECONDS", 0)
    checksum = disk.checksum

    def counted(path):
        print(path.name, file=open("hashed", "a"), flush=True)  # noqa: PTH123, SIM115
        return checksum(path)

    monkeypatch.setattr(disk, "checksum", counted)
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


@pytest.mark.slow
@pytest.mark.parametrize(
    ("head", "draw"),
    [
        (
            "import numba, random, numpy as np\n"
            "g = numba.njit(lambda: np.random.random() + random.random())",
            "g()",
        ),
        ("import cv2, numpy as np", "cv2.randu(np.zeros((1, 1)), 0, 1).item()"),
    ],
)
def test_compiled_generators_are_seeded(head, draw):
    function(f"return noisy + 9 * {draw}", head)
    together, apart = (
        execute(study(more=f"seeds: 2\nname: s{size}\nbatch_size: {size}"))[1] for size in (2, 1)
    )
    assert together["psnr"].tolist() == apart["psnr"].tolist()


def test_pythons_behind_a_launcher_are_seeded_and_each_draws_its_own_numbers():
    draw = "import random; print(random.random())"
    launch = (
        f"import subprocess, sys; [subprocess.run([sys.executable, '-c', {draw!r}]) for _ in 'ab']"
    )
    function(
        f"drawn = subprocess.check_output([sys.executable, '-c', {launch!r}], text=True)\n"
        "print(drawn, file=open('drawn', 'a'))\nreturn noisy",
        "import subprocess, sys",
    )
    for name in "ab":
        execute(study(more=f"name: {name}"))
    first, second, *again = Path("drawn").read_text().split()
    assert first != second and again == [first, second]


@pytest.mark.skipif(not shutil.which("conda"), reason="needs conda")
def test_a_program_under_conda_run_is_seeded_and_its_environment_is_not_read():
    write(
        {
            "own.py": "import sys, numpy as np\nnoisy = np.load(sys.argv[1])\n"
            "np.save(sys.argv[2], noisy + np.random.normal(0, 9, noisy.shape))"
        }
    )
    base = subprocess.check_output(["conda", "info", "--base"], text=True).strip()
    command = ["conda", "run", "-p", base, "python", "own.py", "{noisy}", "{restored}"]
    program = json.dumps({"command": command, "format": "npy", "label": "it"})
    first, second = (execute(study(more=f"name: {name}", methods=program))[1] for name in "ab")
    assert len(first) == 1 and first["psnr"].equals(second["psnr"])
    record = json.loads(Path("results/a/provenance.json").read_text())
    read = [name for name in record["methods"]["it"]["made_from"] if name.startswith("the file")]
    assert read == ["the file own.py"] and pending(study(more="name: a", methods=program)) == []


@pytest.mark.parametrize("mark", ["conda-meta/history", "pyvenv.cfg"])
def test_an_environment_is_no_input(mark):
    write({f"env/{mark}": "", "env/lib/large": "1", "copy.sh": 'cp "$2" "$3"'})
    program = "{command: 'sh copy.sh env {noisy} {restored}', label: it}"
    execute(study(methods=program))
    write({"env/lib/large": "2"})
    assert pending(study(methods=program)) == []
    assert "the file env" not in Path("results/study/provenance.json").read_text()


def test_a_folder_counts_when_a_library_lists_it():
    write({"references/a.png": ""})
    function("return noisy + len(ImageCollection('references/*'))", "from skimage.io import *")
    execute(study())
    write({"notes.txt": ""})
    assert reasons(study()) == []
    write({"references/b.png": ""})
    assert reasons(study()) == ["1 run of own: the folder references changed"]


@pytest.mark.slow
@pytest.mark.parametrize("batch_size", [1, 3])
@pytest.mark.parametrize("change", ["deleted", "replaced"])
def test_after_a_change_to_a_cache_that_it_made_all_runs_follow(batch_size, change):
    write({"gain": "1"})
    function(
        "if not os.path.exists('cache'): shutil.copyfile('gain', 'cache')\n"
        "return noisy + int(open('cache').read())",
        "import os, shutil",
    )
    more = f"seeds: 3\nbatch_size: {batch_size}"
    execute(study(more=more))
    assert pending(study(more=more)) == []
    if change == "deleted":
        Path("cache").unlink()
        write({"gain": "9"})
    else:
        write({"cache": "9"})
        os.utime("cache", (time.time() + 9,) * 2)
    found = execute(study(more=more))[1]["psnr"]
    assert pending(study(more=more)) == []
    assert found.equals(execute(study(more=f"{more}\nname: new"))[1]["psnr"])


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
