"""Marked defaults, so that ``LjungBox()`` can be told from ``LjungBox(alpha=0.05)``."""

from typing import Any


class Default:
    """Marks a default by its type, which survives copying, pickling and `dataclasses.replace`."""


class DefaultStr(Default, str): ...


class DefaultInt(Default, int): ...


class DefaultFloat(Default, float): ...


def is_default(value: Any, default: Any) -> bool:
    """Tell whether a setting acts as if left out. A plain value never equals a marked default."""
    if value is default or isinstance(value, Default):
        return True
    return type(value) is type(default) and (value == default) is True


def given(value: Any, otherwise: Any) -> Any:
    """Return `value`, unless it is None or a default."""
    return otherwise if value is None or isinstance(value, Default) else value
