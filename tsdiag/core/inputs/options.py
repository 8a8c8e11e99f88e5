"""Checks of the arguments that most functions share."""

import difflib
import numbers
import unicodedata
from collections.abc import Collection, Iterable
from itertools import islice
from typing import Any

import numpy as np

from tsdiag.core.typing import Rng

_MAX_RESAMPLES = 1_000_000  # a round limit, as listed in docs/models.md
_MAX_LISTED = 1_000_000  # the same, for lags that are listed one by one
UNKNOWN = object()


def check_integer(value: Any, argument: str, minimum: int = 1, maximum: int | None = None) -> int:
    if type(value) is not int:
        if isinstance(value, bool | np.bool_) or not isinstance(value, numbers.Real):
            raise TypeError(f"{argument} must be a whole number; got {value!r}.")
        if not float(value).is_integer():
            raise ValueError(f"{argument} must be a whole number; got {value!r}.")
    if value < minimum:
        raise ValueError(f"{argument} must be at least {minimum}; got {value}.")
    if maximum is not None and value > maximum:
        raise ValueError(f"{argument} must be at most {maximum:,}; got {value}.")
    return int(value)


def check_lags(lags: Any) -> int | tuple[int, ...] | None:
    """Return None, a largest lag, or a sorted tuple of distinct lags."""
    if lags is None:
        return None
    if isinstance(lags, np.ndarray):
        lags = lags.tolist() if lags.size <= _MAX_LISTED else lags.flat
    if isinstance(lags, str) or not isinstance(lags, Iterable):
        return check_integer(lags, "lags", 1)
    listed = list(islice(lags, _MAX_LISTED + 1))
    if len(listed) > _MAX_LISTED:
        raise ValueError(
            f"lags must list at most {_MAX_LISTED:,} lags; pass a largest lag such as 10."
        )
    chosen = {check_integer(lag, "lags", 1) for lag in listed}
    if not chosen:
        raise ValueError("lags is empty; pass a largest lag such as 10, or lags such as [5, 10].")
    return tuple(sorted(chosen))


def check_periods(period: Any) -> tuple[float, ...]:
    """Return the distinct seasonal periods in increasing order; a period of 1 is none."""
    if period is None:
        return ()
    values = [period]
    if isinstance(period, Iterable) and not isinstance(period, str):
        values = list(np.ravel(period) if isinstance(period, np.ndarray) else period)
    for value in values:
        if isinstance(value, bool | np.bool_) or not isinstance(value, numbers.Real):
            raise TypeError(f"period must be a number such as 12, or several; got {period!r}.")
        if not (value == 1 or 2 <= float(value) < np.inf):
            raise ValueError(f"period must be 1, for no season, or at least 2; got {value}.")
    return tuple(sorted({int(v) if v == int(v) else float(v) for v in values if v > 1}))


def check_period(period: Any) -> int | None:
    """Return the longest seasonal period as a whole number, or None for no season."""
    periods = check_periods(period)
    return round(periods[-1]) if periods else None


def check_resamples(count: Any) -> int:
    return check_integer(count, "n_resamples", 1, _MAX_RESAMPLES)


def check_alpha(alpha: Any) -> float:
    if not isinstance(alpha, float | numbers.Real):
        raise TypeError(f"alpha must be a number between 0 and 1, such as 0.05; got {alpha!r}.")
    if not 0 < float(alpha) < 1:
        raise ValueError(f"alpha must lie strictly between 0 and 1, such as 0.05; got {alpha!r}.")
    return float(alpha)


def check_choice(value: Any, argument: str, choices: Collection[Any]) -> Any:
    """Return the choice that `value` spells, in any case and with any separators."""
    if (found := spelled(value, choices)) is not UNKNOWN:
        return found
    listed = ", ".join(map(repr, choices))
    raise ValueError(f"{argument} must be one of {listed}; got {value!r}.{nearest(value, choices)}")


def spelled(value: Any, choices: Collection[Any]) -> Any:
    """Return the choice that `value` spells, or `UNKNOWN`."""
    if (value is None or isinstance(value, str)) and value in choices:
        return value
    names = {_letters(choice): choice for choice in choices if choice is not None}
    return names.get(_letters(value), UNKNOWN) if isinstance(value, str) else UNKNOWN


def nearest(value: Any, choices: Collection[Any]) -> str:
    """Return a sentence that suggests the choice most like `value`, if any is."""
    names = {_letters(choice): choice for choice in choices if choice is not None}
    close = difflib.get_close_matches(_letters(str(value)), names, 1)
    return f" Did you mean {names[close[0]]!r}?" if close else ""


def _letters(name: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).lower()))


def check_flag(value: Any, argument: str) -> None:
    """Refuse anything but True and False: a string such as "no" would read as True."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{argument} must be True or False; got {value!r}.")


def draw_seed(rng: Rng) -> int:
    """Draw the one number from which every stream of replicates in a call derives."""
    try:
        return int(np.random.default_rng(rng).integers(2**63))
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"rng must be None, a non-negative integer or a numpy Generator; got {rng!r}."
        ) from error
