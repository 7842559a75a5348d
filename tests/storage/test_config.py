import pytest
from msgspec.structs import replace

from monitor import InputError
from monitor.core.settings import Settings
from monitor.storage.config import KEYS, load_settings
from tests.support import REPOSITORY

EXAMPLE = REPOSITORY / "configs/stress-monitor.toml"


@pytest.fixture
def toml(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "c.toml").write_bytes(text.encode(encoding))
        return tmp_path / "c.toml"

    return write


@pytest.mark.parametrize("path", sorted((REPOSITORY / "configs").glob("*.toml")), ids=lambda path: path.name)
def test_each_example_loads(path):
    assert load_settings(path).version == 1


def test_the_full_example_has_every_key_at_its_default(monkeypatch):
    monkeypatch.delenv("STRESS_MONITOR_WEB")
    assert replace(load_settings(EXAMPLE), data_dir=None) == Settings()
    assert [key for key in KEYS if f"{key.rpartition('.')[2]} = " not in EXAMPLE.read_text()] == []


def test_options_beat_variables_which_beat_the_file(toml, monkeypatch):
    path = toml("[engine]\nwindow_s = 100\nclean = 'none'\n[alerts]\nstart_from = 90")
    assert load_settings(path).engine.window_s == 100
    monkeypatch.setenv("STRESS_MONITOR_WINDOW", "200")
    monkeypatch.setenv("STRESS_MONITOR_ALERTS_START_FROM", "80")
    assert (load_settings(path).engine.window_s, load_settings(path).alerts.start_from) == (200, 80)
    engine = load_settings(path, window=400.0).engine
    assert (engine.window_s, engine.clean) == (400, "none")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_loads_with_paths_beside_it(toml, encoding):
    path = toml("[mqtt]\r\nca_file = 'é.pem'\r\n", encoding)
    assert load_settings(path).mqtt.ca_file == path.with_name("é.pem")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[engine]\nwindow = 5", "unknown key 'engine.window'; did you mean engine.window_s?"),
        ("[engine]\nwindow_s = 'long'", "engine.window_s: expected float, got str"),
        ("[engine]\nwindow_s = nan", "engine.window_s: expected float >= 60"),
        ("[engine]\nclean = 'all'", "expected one of auto, paper, none"),
        ("[alerts]\nend_below = 99", "end_below must not be above start_from"),
        ("[mqtt]\npassword = 'x'", "password_file"),
        ("wearer = '../x'", "wearer's name"),
        ("version = 2\nnew_key = 1", "version 1, not 2; it needs a newer release"),
        ("[engine]\nwindow_ms = 5", "If not, it may need a newer release"),
        ("[sleep]\nquiet = true", "unknown key 'sleep.quiet'; it may need a newer release"),
        ("= 1", "not valid TOML"),
    ],
)
def test_a_bad_file_names_its_cause(toml, text, cause):
    with pytest.raises(InputError) as refusal:
        load_settings(toml(text))
    assert cause in str(refusal.value)


def test_a_bad_variable_is_named(monkeypatch):
    monkeypatch.setenv("STRESS_MONITOR_WINDOW", "soon")
    with pytest.raises(InputError, match="STRESS_MONITOR_WINDOW"):
        load_settings()
