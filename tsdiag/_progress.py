"""An optional progress bar."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_bar(show: bool, total: int, label: str) -> Iterator[Callable[[int], object]]:
    """Yield a function that advances the bar, and does nothing unless `show`."""
    if not show:
        yield lambda steps: None
        return
    try:
        from tqdm.auto import tqdm
    except ImportError as error:
        raise ImportError(
            "progress=True needs tqdm: pip install tqdm, or install tsdiag's `progress` extra."
        ) from error
    with tqdm(total=total, desc=label) as bar:
        yield bar.update
