import dataclasses
import re

import pytest

from monitor import Reading
from monitor.cli import app
from monitor.core.reading import QUANTITIES
from monitor.engine.scoring.model import bundled_model
from tests.support import REPOSITORY

PAGES = [REPOSITORY / "README.md", *sorted(REPOSITORY.glob("[dr]*/*.md"))]
EXAMPLES = [
    code
    for page in PAGES
    if page.name != "study.md"  # It writes files, and test_protocols.py follows it from start to end.
    for code in re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL)
]


def page(name):
    return (REPOSITORY / "docs" / f"{name}.md").read_text()


@pytest.mark.parametrize("number", range(len(EXAMPLES)))
def test_each_python_example_runs_and_prints(number, monkeypatch, capsys):
    monkeypatch.chdir(REPOSITORY)
    exec(EXAMPLES[number], {})
    assert re.search(r"\d\.\d", capsys.readouterr().out.splitlines()[-1])


def test_every_link_leads_somewhere():
    for source in PAGES:
        for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", source.read_text()):
            target = source.parent / path if path else source
            assert target.exists(), (source.name, path)
            if anchor:
                assert anchor.replace("-", " ") in re.findall(
                    r"(?m)^#+ (.*)", target.read_text().lower().replace(".", "")
                )


def test_every_field_and_command_is_documented():
    assert [each.name for each in dataclasses.fields(Reading) if f"`{each.name}`" not in page("readings")] == []
    assert [each for each in app.registered_commands if f"| `{each.callback.__name__}" not in page("commands")] == []


def test_the_documented_weights_are_the_shipped_ones():
    for name, weight in bundled_model().weights.items():
        row = next(line for line in page("score").splitlines() if line.startswith(f"| {QUANTITIES[name].label}"))
        assert f"| {weight:+.3g} |".replace("-", "−") in row


def test_the_readme_leads_to_every_page():
    linked = set(re.findall(r"\]\(docs/([\w-]+\.md)", PAGES[0].read_text()))
    assert linked == {each.name for each in REPOSITORY.glob("docs/*.md")}
