"""The quickstart runs, and the API reference is complete. Pytest runs the pages as doctests."""

import re
import runpy
from pathlib import Path

import pytest

import tsdiag
from tests.released.record import public_objects
from tsdiag.core.bibliography import SOURCES

DOCS = Path(__file__).parents[1] / "docs"


@pytest.mark.slow
def test_quickstart(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(DOCS / "examples" / "quickstart.py"))
    output = capsys.readouterr().out
    assert output.index("Verdict: there is leftover") < output.index("The model is adequate")
    assert (tmp_path / "quickstart.png").read_bytes().startswith(b"\x89PNG")


def test_every_public_name_is_in_the_reference_with_an_example():
    reference = (DOCS / "api.md").read_text(encoding="utf-8")
    for name in tsdiag.__all__:
        assert f"tsdiag.{name}\n" in reference
        assert ">>>" in getattr(tsdiag, name).__doc__, name


def test_every_result_type_is_exported_with_its_attributes_documented():
    reference = (DOCS / "api.md").read_text(encoding="utf-8")
    made = {type(item) for name, item in public_objects().items() if name not in tsdiag.__all__}
    assert made <= {getattr(tsdiag.typing, name) for name in tsdiag.typing.__all__}
    for kind in made:
        assert f"tsdiag.typing.{kind.__name__}()" in reference
        docs = "".join(base.__doc__ or "" for base in kind.__mro__[:-1])
        fields = [name for name in getattr(kind, "__dataclass_fields__", ()) if name[0] != "_"]
        assert all(re.search(rf"^    [\w, ]*\b{name}\b[\w, ]* : ", docs, re.M) for name in fields)


def test_every_test_has_its_sources_and_every_source_is_cited():
    public = {name: getattr(tsdiag, name) for name in tsdiag.__all__}
    for name in public.keys() - {
        "AutocorrTest",
        "DiagnosticWarning",
        "InfeasibleTestError",
        "Residuals",
    }:
        found = re.search(r"See Also\n-+\n(.+)\n\nReferences\n-+\n(.+)\n", public[name].__doc__)
        assert found and set(found[1].split(", ")) <= public.keys() - {name}, name
        assert found[2] in SOURCES.values()
    docs = "".join(item.__doc__ for item in public.values())
    assert all(source in docs for source in SOURCES.values())


def test_the_citation_has_this_version():
    assert f"version: {tsdiag.__version__}\n" in (DOCS.parent / "CITATION.cff").read_text()
