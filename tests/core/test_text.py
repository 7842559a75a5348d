import pytest

from monitor.core.text import spreadsheet_text


@pytest.mark.parametrize("text", ["01_rest.csv", "./a.csv", "/data/a.csv", "5 min", "(a)", "", "süß"])
def test_text_that_a_spreadsheet_would_not_compute_is_unchanged(text):
    assert spreadsheet_text(text) == text


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1+1", "@SUM(A1)", " =1", "\t1", "\r1", "\uff1d1+1", "'quoted"])
def test_text_that_it_would_compute_or_change_is_guarded(text):
    assert spreadsheet_text(text) == f"'{text}"
