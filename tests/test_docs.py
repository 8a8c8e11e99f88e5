"""The quickstart runs, and the API reference is complete. Pytest runs the pages as doctests."""

import re
import runpy
from pathlib import Path

import tsdiag
from tests.released.record import public_objects

DOCS = Path(__file__).parents[1] / "docs"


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
