"""A stored number is that of the code and data that its row names, and none is lost."""

import errno
import json
import os
import py_compile
import shutil
from pathlib import Path

import imageio.v3 as imageio
import numpy as np
import pandas as pd
import pytest
import tifffile

from pwmf.core.errors import InputError
from pwmf.pipeline.reports import report_finished_runs
from pwmf.study.plan.costs import Speed
from pwmf.study.plan.requests import measure_request
from pwmf.study.results.store import Journal, Store, read_stored
from support.pipeline import (
    carry_out,
    collected,
    execute,
    folder_of,
    jobs_of,
    measure,
    pending,
    plan_of,
    prepare,
    reasons,
    study_of,
)

pytestmark = pytest.mark.usefixtures("folder")

SHIFT = "def f(noisy, sigma, p, by=0):\n    return noisy + by + 1\n"
HEAD = "import os\nfrom pathlib import Path\n"


def small(source=None, entry="", more="", name="own:f", images="camera"):
    if source is not None:
        Path("own.py").write_text(source)
    return study_of(
        f"images: {images}\np: 0.2\ncrop: 16\nscores: psnr\n{more}\n"
        f"methods: {{name: '{name}', label: own, {entry}}}"
    )


def test_an_edit_while_the_jobs_wait_stores_nothing():
    folder, plan = prepare(small(SHIFT))
    Path("own.py").write_text(SHIFT.replace("1", "9"))
    with pytest.raises(InputError, match="its code changed"):
        carry_out(folder, plan)
    assert len(pending(small(SHIFT))) == 1


def test_a_comment_while_the_jobs_wait_does_no_harm():
    folder, plan = prepare(small(SHIFT))
    Path("own.py").write_text(f"# A comment.\n{SHIFT}")
    assert len(carry_out(folder, plan)) == 1


def test_stale_bytecode_is_not_run():
    Path("own.py").write_text(SHIFT.replace("1", "9"))
    py_compile.compile("own.py")
    before = Path("own.py").stat()
    study = small(SHIFT)
    os.utime("own.py", ns=(before.st_atime_ns, before.st_mtime_ns))
    psnr = execute(study)[1]["psnr"].item()
    shutil.rmtree("__pycache__")
    assert psnr == execute(small(more="name: again"))[1]["psnr"].item()


def test_data_that_changes_and_changes_back_during_a_run_spoils_no_row():
    Path("level").write_text("1")
    source = HEAD + (
        "def f(noisy, sigma, p):\n"
        "    if Path('meddle').exists():\n"
        "        Path('meddle').unlink(); Path('level').write_text('9')\n"
        "        level = int(Path('level').read_text()); Path('level').write_text('1')\n"
        "        return noisy + level\n"
        "    return noisy + int(Path('level').read_text())\n"
    )
    Path("meddle").touch()
    meddled = execute(small(source, "depends: level"))[1]["psnr"].item()
    assert meddled == execute(small(SHIFT, more="name: plain"))[1]["psnr"].item()


def test_each_recomputation_has_its_reason():
    imageio.imwrite("mine.png", np.full((16, 16), 50, np.uint8))
    Path("data").mkdir()
    Path("data/weights").write_text("1")

    def study(source=SHIFT, more="seeds: 2"):
        return small(source, "depends: [data]", more, images="mine.png")

    first = execute(study())[1]["method_version"].unique().item()
    assert reasons(study(f'"""Words."""\n{SHIFT}def other(): pass  # more\n')) == []
    assert reasons(study(more="seeds: 3")) == ["1 run of own: not computed yet"]
    assert reasons(study(SHIFT.replace("1", "2"))) == ["2 runs of own: its code changed (own.py)"]
    Path("data/weights").write_text("2")
    assert reasons(study()) == ["2 runs of own: the file data/weights changed"]
    second = execute(study())[1]["method_version"].unique().item()
    record = json.loads(Path("results/study/provenance.json").read_text())["methods"]["own"]
    assert first != second and record["versions"] == [second]
    imageio.imwrite("mine.png", np.full((16, 16), 60, np.uint8))
    assert reasons(study()) == ["2 runs of own: the image changed"]


def test_a_moved_folder_changes_no_key(folder, monkeypatch):
    Path("level").write_text("1")
    execute(small("def f(noisy, sigma, p):\n    return noisy + int(open('level').read())\n"))
    monkeypatch.chdir(folder.rename(folder.with_name("moved")))
    assert pending(small()) == []
    Path("level").write_text("2")
    assert reasons(small()) == ["1 run of own: the file level changed"]


def test_a_function_keeps_a_parameter_named_depends():
    [run_group] = small("def f(noisy, sigma, p, depends): pass", "depends: [1, 2]").run_groups
    assert (run_group.parameters, run_group.denoiser.depends) == ({"depends": [1, 2]}, [])
    with pytest.raises(InputError, match=r"depends: there is no file .*absent\.pt"):
        folder_of(small(SHIFT, "depends: absent.pt"))


@pytest.mark.parametrize("place", ["str(Path(__file__).parent / 'third' / 'lib')", "'third/lib'"])
def test_a_helper_on_a_path_that_the_function_adds_is_followed(place):
    Path("third/lib").mkdir(parents=True)
    Path("third/lib/helper.py").write_text(SHIFT)
    source = f"{HEAD}import sys\nsys.path.insert(0, {place})\nfrom helper import f\n"
    assert len(execute(small(source))[1]) == 1
    Path("third/lib/helper.py").write_text(SHIFT.replace("1", "2"))
    assert reasons(small()) == ["1 run of own: the file third/lib/helper.py changed"]


def test_a_helper_on_a_computed_path_is_followed(tmp_path, monkeypatch):
    (tmp_path / "hidden").mkdir()
    (tmp_path / "hidden" / "helper.py").write_text(SHIFT)
    monkeypatch.setenv("THEIRS", str(tmp_path / "hidden"))
    source = f"{HEAD}import sys\nsys.path.append(os.environ['THEIRS'])\nfrom helper import f\n"
    assert len(execute(small(source))[1]) == 1
    (tmp_path / "hidden" / "helper.py").write_text(SHIFT.replace("1", "2"))
    assert reasons(small()) == [f"1 run of own: the file {tmp_path}/hidden/helper.py changed"]


@pytest.mark.parametrize(
    ("source", "entry"),
    [
        ("def f(noisy, sigma, p, **options): pass", "resources: 3, depends: 4"),
        ("def f(noisy, sigma, p, /, **options): pass", "sigma: 3"),
        ("def f(noisy, sigma, p): pass\nif True:\n    def f(noisy, sigma, p, n): pass", "n: 3"),
        ("locals()['f'] = lambda noisy, sigma, p, n: noisy", "n: 3"),
    ],
)
def test_what_could_be_called_is_not_refused(source, entry):
    assert [3] in small(source, entry).run_groups[0].parameters.values()


def install(site, name, version, files, requires=""):
    for old in site.glob(f"{name}-*"):
        shutil.rmtree(old)
    metadata = f"Name: {name}\nVersion: {version}\n{requires}"
    record = "".join(f"{path},sha256={len(text)},1\n" for path, text in files.items())
    info = {
        f"{name}-{version}.dist-info/METADATA": metadata,
        f"{name}-{version}.dist-info/RECORD": record,
    }
    for path, text in (files | info).items():
        (site / path).parent.mkdir(parents=True, exist_ok=True)
        (site / path).write_text(text)


@pytest.mark.parametrize("name", ["theirs:f", "own:f"])
def test_an_upgrade_of_a_package_is_noticed(tmp_path, monkeypatch, name):
    site, files = tmp_path / "site-packages", {"theirs/__init__.py": "from ._inner import f\n"}
    install(site, "base", "1.0", {"base.py": ""})
    install(site, "theirs", "1.0", files | {"theirs/_inner.py": SHIFT}, "Requires-Dist: base>=1")
    monkeypatch.syspath_prepend(site)
    execute(small("from theirs import f\n", name=name))
    assert reasons(small(name=name)) == []
    install(site, "base", "1.1", {"base.py": ""})
    assert len(pending(small(name=name))) == 1
    install(site, "base", "1.0", {"base.py": ""})
    install(
        site, "theirs", "1.0", files | {"theirs/_inner.py": SHIFT + "A = 1"}, "Requires-Dist: base"
    )
    assert reasons(small(name=name)) == ["1 run of own: the package theirs changed"]


def test_a_package_that_only_the_nodes_have_is_named_in_the_rows(tmp_path, monkeypatch):
    for seeds, version in ((1, "1.0"), (2, "2.0")):
        folder, _ = prepare(small(f"import gpu_only\n{SHIFT}", more=f"seeds: {seeds}"))
        install(tmp_path / version / "site-packages", "gpu_only", version, {"gpu_only.py": ""})
        with monkeypatch.context() as node:
            node.syspath_prepend(tmp_path / version / "site-packages")
            measure(folder, *jobs_of(folder.described))
        runs = collected(folder)
    assert [text.split()[-1][:3] for text in runs["method_version"]] == ["1.0", "2.0"]
    assert "made with 2 versions" in report_finished_runs(folder.path)[0]


def test_an_altered_noisy_file_is_not_measured():
    folder, plan = prepare(small(SHIFT))
    pixels = tifffile.memmap(next(Path("results").rglob("*.tif")))
    pixels[0, 0] += 1
    pixels.flush()
    with pytest.raises(InputError, match="has been altered"):
        carry_out(folder, plan)


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        ("1 / 0", "ZeroDivisionError"),
        ("os._exit(9)", "exited with status 9"),
        ("os._exit(0)", "exited with status 0"),
        ("os.kill(os.getpid(), 9)", "when memory runs out"),
        ("return noisy[1:]", "shape"),
        ("return noisy * float('nan')", "NaN"),
        ("return None", "real numbers"),
    ],
)
def test_a_bad_run_is_named_and_the_others_finish(statement, cause):
    source = f"{HEAD}def f(noisy, sigma, p, by):\n    if by == 2: {statement}\n    return noisy\n"
    study = small(source, "by: [1, 2, 3]")
    assert execute(study)[1]["by"].tolist() == [1, 3]
    [failure] = pd.read_csv("results/study/failures.csv").to_dict("records")
    assert failure["parameters"] == "by=2" and cause in failure["error"]
    assert [run.method_setting.settings for run in pending(study)] == [{"by": 2}]


def test_a_job_that_starts_again_goes_on_from_its_journal(monkeypatch):
    source = HEAD + (
        "def f(noisy, sigma, p, by):\n"
        "    print(by, end='', file=open('calls', 'a'), flush=True)\n"
        "    assert by != 2 or not Path('fail').exists()\n"
        "    return noisy\n"
    )
    folder, _ = prepare(small(source, "by: [1, 2, 3]"), retries=1)
    [job] = jobs_of(folder.described)
    Path("fail").touch()
    with monkeypatch.context() as killed:
        killed.setattr(Journal, "pack", lambda _: None)
        with pytest.raises(InputError, match="will be tried again"):
            measure(folder, job)
    Path("fail").unlink()
    with next(folder.runs.glob("*.jsonl")).open("a") as journal:
        journal.write('\n{"run": "half wri')
    for _ in range(2):
        measure(folder, job, attempt=2)
        assert pd.read_csv(folder.scores(job.name))["by"].tolist() == [1, 2, 3]
        folder.scores(job.name).unlink()  # as Snakemake does when a job is requeued
    assert Path("calls").read_text() == "1232" and pending(folder.described) == []


def test_a_job_of_an_earlier_call_gives_way_and_its_runs_count():
    source = HEAD + (
        "def f(noisy, sigma, p, by):\n"
        "    print(by, end='', file=open('calls', 'a'), flush=True)\n"
        "    if by == 2 and Path('later.json').exists():\n"
        "        os.replace('later.json', 'results/study/work/plan.json')\n"
        "    return noisy\n"
    )
    folder, later = prepare(study := small(source, "by: [1, 2, 3]"))
    shutil.copy(folder.work / "plan.json", "later.json")
    prepare(study)
    with pytest.raises(SystemExit, match="taken this job's work over"):
        measure(folder, *jobs_of(study))
    assert len(carry_out(folder, later)) == 3 and Path("calls").read_text() == "1223"
    assert sum(len(read_stored(path).hashes) for path in folder.runs.iterdir()) == 3


def test_a_slow_function_gets_more_time_and_the_same_jobs():
    study = small(SHIFT, more="seeds: 20")
    [run_group], [job], folder = study.run_groups, jobs_of(study), folder_of(study)

    def minutes():
        speed = Speed.measured(run_group, Store(folder, strict=True).jobs)
        return measure_request(study, job, speed)["runtime"]

    assert minutes() == 11
    journal = Journal.begin(folder, run_group)
    journal.add(method="own:f", causes=run_group.denoiser.fingerprints)
    journal.add(spent=900, pixels=256)
    assert minutes() == 10 + 10 * 20 * 15 and plan_of(study).due == {job.name}


@pytest.mark.parametrize("errors", [2, 99])
def test_an_archive_that_cannot_be_read_is_tried_again_and_never_deleted(monkeypatch, errors):
    execute(study := small(SHIFT))
    [archive], read, left = folder_of(study).runs.iterdir(), Path.read_bytes, [0] * errors

    def flaky(path):
        if path == archive and left:
            left.pop()
            raise OSError(errno.EIO, "Input/output error")
        return read(path)

    monkeypatch.setattr(Path, "read_bytes", flaky)
    monkeypatch.setattr("pwmf.core.disk.PAUSES", (0, 0, 0))
    if errors == 2:
        assert pending(study) == []
    else:
        with pytest.raises(InputError, match=r"cannot be read \(Input/output error\)"):
            pending(study)
    assert archive.exists()
