"""The kernel cache, in new processes. ROAD stands for all kernels because it compiles quickest."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import pwmf
from pwmf.simd.compiling import IS_TUNED

pytestmark = pytest.mark.slow

tuned = pytest.mark.skipif(not IS_TUNED, reason="this numba gets plain njit")

PROBE = """
import sys, numpy, pwmf
from pwmf.filters.road import _road_rows
print(pwmf.road(numpy.eye(3) * 10, 3, int(sys.argv[1]))[1, 1], len(_road_rows.stats.cache_hits))
"""


def start(m, **environment):
    inherited = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    variables = inherited | {name: str(value) for name, value in environment.items()}
    command = [sys.executable, "-c", PROBE, str(m)]
    return subprocess.Popen(command, env=variables, stdout=subprocess.PIPE, text=True)


def answer(process):
    """Return (ROAD of the centre, whether the kernel came from the cache)."""
    value, hits = process.communicate(timeout=300)[0].split()
    return float(value), hits == "1"


def test_jobs_share_a_cold_cache_and_an_edit_to_a_callee_is_noticed(tmp_path):
    shutil.copytree(Path(pwmf.__file__).parent, tmp_path / "pwmf")
    place = {"PYTHONPATH": tmp_path, "NUMBA_CACHE_DIR": tmp_path / "cache"}
    together = [start(m, **place) for m in (4, 4, 8)]
    assert sorted(map(answer, together)) == [(20, False), (20, True), (60, False)]

    lanes = tmp_path / "pwmf" / "simd" / "lanes.py"
    lanes.write_text(
        lanes.read_text().replace("(builder, vectors)[:count]", "(builder, vectors)[:3]")
    )
    assert answer(start(8, **place)) == (10, False)


@pytest.mark.skipif(sys.platform != "linux", reason="the cache folder is set by XDG_CACHE_HOME")
def test_an_unwritable_home_falls_back_to_a_private_temporary_folder(tmp_path):
    blocked = tmp_path / "a file, which not even root can make folders in"
    blocked.touch()
    place = {"HOME": blocked, "XDG_CACHE_HOME": blocked, "TMPDIR": tmp_path}
    assert [answer(start(4, **place)) for _ in range(2)] == [(20, False), (20, True)]


def test_a_processor_without_vector_extensions_gives_the_same_answer(tmp_path):
    assert answer(start(4, NUMBA_CPU_NAME="generic", NUMBA_CACHE_DIR=tmp_path)) == (20, False)


def test_a_full_disk_costs_only_the_cache(tmp_path):
    limit = "import resource, signal; signal.signal(signal.SIGXFSZ, signal.SIG_IGN); "
    limit += "resource.setrlimit(resource.RLIMIT_FSIZE, (10, 10))"
    variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-Bc", limit + PROBE, "4"]
    process = subprocess.Popen(command, env=variables, stdout=subprocess.PIPE, text=True)
    assert answer(process) == (20, False)


@tuned
def test_loading_a_cached_kernel_leaves_most_of_the_compiler_unimported():
    pwmf.road([[1.0]], 3, 4)
    probe = PROBE + "assert 'numba.np.arraymath' not in sys.modules"
    subprocess.run([sys.executable, "-c", probe, "4"], check=True)


@tuned
def test_a_kernel_and_its_helpers_align_their_stacks_for_spilled_vectors(tmp_path):
    show = PROBE + "print(*_road_rows.inspect_llvm().values())"
    fresh = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    code = subprocess.check_output([sys.executable, "-c", show, "4"], env=fresh, text=True)
    groups = re.findall(r"^define .* @_ZN4pwmf.* (#\d+) \{$", code, re.MULTILINE)
    aligned = re.findall(r"^attributes (#\d+) .*alignstack=64", code, re.MULTILINE)
    assert len(groups) == len(re.findall("^define .* @_ZN4pwmf", code, re.MULTILINE)) > 1
    assert set(groups) <= set(aligned)


def test_an_untested_numba_gets_plain_njit_and_still_caches(tmp_path):
    future = "import numba; numba.version_info = numba.version_info._replace(short=(9, 9))"
    probe = future + PROBE + "assert 'pwmf.simd.tuned_compiler' not in sys.modules"
    variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-c", probe, "4"]
    printed = [subprocess.check_output(command, env=variables, text=True) for _ in range(2)]
    assert [line.split() for line in printed] == [["20.0", "0"], ["20.0", "1"]]
