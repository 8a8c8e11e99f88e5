"""What a panel runs."""

import hashlib
from collections.abc import Mapping
from typing import Any, NamedTuple

from tsdiag.core.typing import Period
from tsdiag.stattests.base import AutocorrTest
from tsdiag.stattests.planning import Call, Procedure


class Settings(NamedTuple):
    """The checked arguments of `test_panel`."""

    keys: list[str]
    tests: list[Procedure | None]  # None stands for the verdict of each series' own report
    call: Call  # its rng is an integer or None, never a generator
    model_df: int | Mapping[Any, int] | None
    period: Period
    adjust: str | None
    confirm: float  # p-values up to this level may have to be confirmed; 0 for none
    notes: bool
    findings: bool
    horizon: int
    objects: list[AutocorrTest | None]  # the tests as given, for setting their horizons

    @property
    def text_columns(self) -> list[str]:
        return ["method", "error", *["notes"] * self.notes, *["finding"] * self.findings]


def own_seed(seed: int, name: Any) -> int:
    """Give a series a stream that depends on its name, and not on its place in the panel."""
    return int.from_bytes(hashlib.sha256(f"{seed} {name}".encode()).digest()[:8])
