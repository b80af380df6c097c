"""Lets long steps say what they are doing. Nothing is shown unless a caller is watching."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar

Advance = Callable[[int], None]
Watcher = Callable[[str, int | None], AbstractContextManager[Advance]]

_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


def step(label: str, total: int | None = None) -> AbstractContextManager[Advance]:
    """A step of `total` parts, if that is known. Call what it yields as parts are done."""
    watcher = _watcher.get()
    return watcher(label, total) if watcher else nullcontext(lambda done: None)


@contextmanager
def watched_by(watcher: Watcher | None) -> Iterator[None]:
    """Send every step inside to `watcher`, or nowhere."""
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)
