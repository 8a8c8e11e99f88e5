"""The quickstart runs, and the API reference is complete. Pytest runs the pages as doctests."""

import runpy
from pathlib import Path

import tsdiag

DOCS = Path(__file__).parents[1] / "docs"


def test_quickstart(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(DOCS / "examples" / "quickstart.py"))
    output = capsys.readouterr().out
    assert output.index("Verdict: there is leftover") < output.index("Verdict: no evidence")
    assert (tmp_path / "quickstart.png").read_bytes().startswith(b"\x89PNG")


def test_every_public_name_is_in_the_reference_with_an_example():
    reference = (DOCS / "api.md").read_text(encoding="utf-8")
    for name in tsdiag.__all__:
        assert f"tsdiag.{name}\n" in reference
        assert ">>>" in getattr(tsdiag, name).__doc__, name
