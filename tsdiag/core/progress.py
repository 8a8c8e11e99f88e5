"""The progress bar. A `show` of None means: once the user has waited a while."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from threading import Lock
from time import monotonic
from typing import Any, TypeVar

_T = TypeVar("_T")
Advance = Callable[[int], object]
PATIENCE = 3.0  # seconds


def ignore(steps: int) -> None:
    """Advance no bar."""


def if_slow(show: bool | None) -> bool | None:
    """Return the setting for a later step of a job, which needs no bar if it is quick."""
    return None if show else show


@contextmanager
def progress_bar(show: bool | None, total: int | None, label: str) -> Iterator[Advance]:
    """Yield a function that advances the bar.

    tqdm's own `delay` will not do: making a bar starts a thread, and fixes the start method of
    multiprocessing, which a quick call must leave alone.
    """
    if show is not None and not show:
        yield ignore
        return
    due, lock, done = monotonic() + (0 if show else PATIENCE), Lock(), 0
    bar: Any = None

    def advance(steps: int) -> None:
        nonlocal bar, done
        with lock:
            done += steps
            if bar is not None:
                bar.update(steps)
            elif monotonic() >= due:
                from tqdm import tqdm

                bar = tqdm(total=total, desc=label, initial=done, leave=bool(show))

    advance(0)
    try:
        yield advance
    finally:
        if bar is not None:
            bar.close()


def tracked(
    items: Iterable[_T], show: bool | None, total: int, label: str, size: Callable[[_T], int]
) -> Iterator[_T]:
    """Yield the items, advancing a bar by the `size` of each once it has been dealt with."""
    with progress_bar(show, total, label) as advance:
        for item in items:
            yield item
            advance(size(item))
