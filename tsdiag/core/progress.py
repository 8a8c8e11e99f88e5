"""An optional progress bar."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

_T = TypeVar("_T")
Advance = Callable[[int], object]


def ignore(steps: int) -> None:
    """Advance no bar."""


@contextmanager
def progress_bar(show: bool, total: int | None, label: str) -> Iterator[Advance]:
    """Yield a function that advances the bar, and does nothing unless `show`."""
    if not show:
        yield ignore
        return
    try:
        from tqdm.auto import tqdm
    except ImportError as error:
        raise ImportError(
            "progress=True needs tqdm: pip install tqdm, or install tsdiag's `progress` extra."
        ) from error
    with tqdm(total=total, desc=label) as bar:
        yield bar.update


def tracked(
    items: Iterable[_T], show: bool, total: int, label: str, size: Callable[[_T], int]
) -> Iterator[_T]:
    """Yield the items, advancing a bar by the `size` of each once it has been dealt with."""
    with progress_bar(show, total, label) as advance:
        for item in items:
            yield item
            advance(size(item))
