"""The cache of compiled kernels, tried on a kernel that compiles in a moment."""

import os
import subprocess
import sys

import pytest

from tests.support import cli

KERNEL = """
from monitor.engine.jit import entry_kernel

@entry_kernel
def twice(number):
    return 2 * number

print(twice(21), sum(twice.stats.cache_hits.values()))
"""
# numba is left one place for its cache, so that even root can be denied it.
ONLY_THERE = {"NUMBA_CACHE_LOCATOR_CLASSES": "UserProvidedCacheLocator"}


@pytest.fixture
def run_kernel(tmp_path):
    (tmp_path / "tiny.py").write_text(KERNEL)
    command = [sys.executable, tmp_path / "tiny.py"]
    return lambda env: subprocess.run(command, env=env, capture_output=True, text=True, check=True).stdout.split()


def test_files_that_a_power_cut_left_empty_are_made_anew(run_kernel, tmp_path):
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    assert run_kernel(env) == ["42", "0"]
    for ending in ("nbi", "nbc"):
        for path in tmp_path.glob(f"cache/*/*.{ending}"):
            path.write_bytes(b"")
        if ending == "nbi":
            assert "1 empty file" in cli("doctor", "--mqtt", "off", code=1, env=env).stdout
        assert run_kernel(env) == ["42", "0"]
    assert run_kernel(env) == ["42", "1"]


def test_a_numba_without_the_private_names_still_compiles(tmp_path):
    hidden = (
        "import numba\nnumba.njit(lambda: 0)()  # Loads its own parts, which use the real names.\n"
        "real, cpu, known = numba.njit, numba.core.cpu, numba.core.cpu.CPUTargetOptions\n"
        "cpu.CPUTargetOptions = object\nimport monitor.engine.jit\ncpu.CPUTargetOptions = known\n"
        "class Public:\n"
        "    __slots__ = 'call', 'stats'\n"
        "    def __init__(self, compiled): self.call, self.stats = compiled, compiled.stats\n"
        "    def __call__(self, number): return self.call(number)\n"
        "def njit(**options):\n"
        "    assert '_nrt' not in options\n"
        "    return lambda function: Public(real(**options)(function))\n"
        "numba.njit = njit\n"
    )
    (tmp_path / "tiny.py").write_text(hidden + KERNEL)
    done = subprocess.run([sys.executable, tmp_path / "tiny.py"], capture_output=True, text=True, check=True)
    assert done.stdout.split()[0] == "42"


def test_with_nowhere_to_cache_it_compiles_in_memory_and_doctor_says_so(run_kernel):
    env = os.environ | ONLY_THERE | {"NUMBA_CACHE_DIR": f"{os.devnull}/cache"}
    assert run_kernel(env) == ["42", "0"]
    assert "set NUMBA_CACHE_DIR" in cli("doctor", "--mqtt", "off", code=1, env=env).stdout
