"""What a panel runs."""

import hashlib
from collections.abc import Mapping
from typing import Any, NamedTuple

from tsdiag._typing import Period
from tsdiag.planning import Call, Procedure


class Settings(NamedTuple):
    """A test of None is each series' own verdict. The call's rng is a fixed integer, or None.

    `confirm` is the level up to which a series may have to be confirmed, or 0.
    """

    keys: list[str]
    tests: list[Procedure | None]
    call: Call
    model_df: int | Mapping[Any, int] | None
    period: Period
    adjust: str | None
    confirm: float
    notes: bool


def own_seed(seed: int, name: Any) -> int:
    """Give a series a stream that depends on its name, and not on its place in the panel."""
    return int.from_bytes(hashlib.sha256(f"{seed} {name}".encode()).digest()[:8])
