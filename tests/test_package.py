import ast
import os
import subprocess
import sys
import zipfile
from pathlib import Path

from tests.support import REPOSITORY

# Nothing imports from a later stage.
STAGES = [
    "cleaning",
    "indices",
    "scoring",
    "engine",
    "formats",
    "sources",
    "wearer",
    "commands",
    "outputs",
    "session",
    "study",
    "app",
    "cli",
]


def test_beats_flow_one_way():
    backwards = []
    for path in (REPOSITORY / "monitor").rglob("*.py"):
        stage = path.relative_to(REPOSITORY).with_suffix("").parts[1]
        imported = [node.module for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, ast.ImportFrom)]
        later = STAGES[STAGES.index(stage) + 1 :] if stage in STAGES else []
        banned = [f"monitor.{name}" for name in later] + (["asyncio"] if stage in STAGES[:4] else [])
        backwards += [(path.name, name) for name in imported if ".".join(name.split(".")[:2]) in banned]
    assert backwards == []


def test_the_demo_runs_from_a_built_wheel(tmp_path):
    uv = Path(sys.executable).with_name("uv")
    subprocess.run(
        [uv, "build", "--quiet", "--wheel", "--python", sys.executable, "-o", tmp_path, REPOSITORY], check=True
    )
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert "monitor/py.typed" in wheel.namelist()
        wheel.extractall(tmp_path / "site")
    code = "import monitor.cli; print(monitor.__file__); monitor.cli.main()"
    done = subprocess.run(
        [sys.executable, "-c", code, "demo", "--speed", "max"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path / "site")},
        capture_output=True,
        text=True,
        check=True,
    )
    assert done.stdout.startswith(str(tmp_path / "site"))
    assert "level=high" in done.stdout
    assert "Compiling the engine" in done.stderr
