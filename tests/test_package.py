import ast
import graphlib
import os
import re
import shutil
import subprocess
import sys
import zipfile
from functools import cache
from pathlib import Path

import pytest

from tests.support import REPOSITORY

PACKAGE = REPOSITORY / "monitor"
# In each of these folders, a part imports only from those before it.
ORDER = {
    "monitor": "core engine spectral session storage views mqtt formats sources outputs study web app cli __main__",
    "monitor.engine": (
        "jit state cleaning window indices stream scoring scorer_state received pipeline monitor session_monitor"
    ),
    "monitor.sources.strap": "packet quirks advice identity bluez pairing polar packet_stream radio link",
    "monitor.sources": "gap_finder simulator simulated_days replay strap gateway",
    "monitor.formats": "limits content request checks ecg table exports corrected",
    "monitor.outputs": "disk broker alerts live terminal",
    "monitor.study": "tables analysis validation history report",
}
# An archive may hold any file, and a workbook is one. Our recordings are tables, and a table may be a recording.
UNORDERED = {"monitor.formats": {"archive", "recording"}}


@cache
def imports_by_module():
    found = {}
    for path in PACKAGE.rglob("*.py"):
        names = found[".".join(path.relative_to(REPOSITORY).with_suffix("").parts).removesuffix(".__init__")] = set()
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                names.update(each.name for each in node.names)
            elif isinstance(node, ast.ImportFrom):
                names.update([node.module, *(f"{node.module}.{each.name}" for each in node.names)])
    return found


def parts_of(folder):
    found = REPOSITORY.joinpath(*folder.split(".")).iterdir()
    return {each.stem for each in found if each.suffix == ".py" or (each / "__init__.py").exists()} - {"__init__"}


@pytest.mark.parametrize("folder", ORDER)
def test_beats_flow_one_way(folder):
    places = {f"{folder}.{part}.": place for place, part in enumerate(ORDER[folder].split())}
    assert set(ORDER[folder].split()) == parts_of(folder) - UNORDERED.get(folder, set())

    def place_of(name):
        return next((place for prefix, place in places.items() if f"{name}.".startswith(prefix)), -1)

    pairs = [(module, name) for module, names in imports_by_module().items() for name in names]
    assert [(module, name) for module, name in pairs if 0 <= place_of(module) < place_of(name)] == []


def test_no_folder_has_an_import_cycle():
    modules = imports_by_module()
    # A package gathers what is inside it, which in turn names it only to reach its siblings.
    packages = {"monitor.cli", "monitor.formats"}
    graph = {module: names & modules.keys() - {module, "monitor"} - packages for module, names in modules.items()}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(modules)


def test_the_engine_has_no_asyncio():
    users = [module for module, names in imports_by_module().items() if "asyncio" in names]
    assert "monitor.session.loop" in users
    assert [module for module in users if module.startswith(("monitor.core", "monitor.engine"))] == []


def test_a_command_has_the_same_file_name_in_cli_and_app():
    assert parts_of("monitor.cli") - parts_of("monitor.app") == {"options", "streams"}


def test_the_architecture_page_lists_the_folders():
    listed = re.findall(r"^\| `([\w/]+)/` ", (REPOSITORY / "docs/architecture.md").read_text(), re.MULTILINE)
    assert sorted(listed) == sorted(str(each.parent.relative_to(PACKAGE)) for each in PACKAGE.glob("*/**/__init__.py"))


def test_a_misspelt_field_in_a_kernel_fails_mypy(tmp_path):
    kernels = "monitor/engine/stream/sliding.py"
    (tmp_path / "typo.py").write_text((REPOSITORY / kernels).read_text().replace("window.end += 1", "window.ned += 1"))
    if (REPOSITORY / ".mypy_cache").exists():  # It saves most of the work.
        shutil.copytree(REPOSITORY / ".mypy_cache", tmp_path / "cache")
    command = [sys.executable, "-m", "mypy", "--cache-dir", tmp_path / "cache", tmp_path / "typo.py"]
    done = subprocess.run(command, cwd=REPOSITORY, capture_output=True, text=True)
    assert '"Window" has no attribute "ned"' in done.stdout


def test_the_demo_runs_from_a_built_wheel(tmp_path):
    uv = Path(sys.executable).with_name("uv")
    subprocess.run(
        [uv, "build", "--quiet", "--wheel", "--python", sys.executable, "-o", tmp_path, REPOSITORY], check=True
    )
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert {"monitor/py.typed", "monitor/views/page/main.js", "monitor/study/report/report.html"} < {
            *wheel.namelist()
        }
        wheel.extractall(tmp_path / "site")
    code = "import monitor.cli; print(monitor.__file__); monitor.cli.main()"
    done = subprocess.run(
        [sys.executable, "-c", code, "demo", "--speed", "max"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path / "site"), "NUMBA_OPT": "0"},  # It compiles sooner.
        capture_output=True,
        text=True,
        check=True,
    )
    assert done.stdout.startswith(str(tmp_path / "site"))
    assert "level=high" in done.stdout
    assert "Compiling the engine" in done.stderr
