"""Errors and warnings. A message names the thing, the cause and the fix."""

import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from difflib import get_close_matches
from typing import TextIO

from diffmap.core.caveat import Caveat

Noted = dict[str, Caveat | None]
"""Warnings by their message, in the order given."""

_given: ContextVar[Noted | None] = ContextVar("given", default=None)


class DiffmapError(Exception):
    """Base of every error that diffmap raises on purpose."""


class InputError(DiffmapError):
    """A file or data set cannot be read, or cannot support what was asked of it."""


class SettingsError(DiffmapError):
    """A flag, an argument or a key of a catalog or study is wrong."""


class OutputError(DiffmapError):
    """A result could not be written; an earlier one is left as it was."""


class DiffmapWarning(UserWarning):
    """The work went on, but the user should know something about its result."""

    _caveat: Caveat | None = None


def warn(message: str, caveat: Caveat | None = None) -> None:
    """Tell the user. Call it outside dask tasks only: a worker's warnings reach nobody.

    A warning about the quality of a run's maps has a `caveat`, by which the run's summary and its
    report rank and word it. One without, such as a doubt about how a file was read, is for whoever
    runs the program, and the terminal shows it at once.
    """
    if (given := _given.get()) is not None:
        if message in given:
            return
        given[message] = caveat
    warning = DiffmapWarning(message)
    warning._caveat = caveat
    warnings.warn(warning, stacklevel=2)


@contextmanager
def noting_warnings() -> Iterator[Noted]:
    """Keep the warnings given inside the block, for a run's report, and give each only once."""
    given: Noted = {}
    token = _given.set(given)
    try:
        yield given
    finally:
        _given.reset(token)


@contextmanager
def without_warnings() -> Iterator[None]:
    """Give no warnings inside the block, and do not note them either."""
    with noting_warnings(), warnings.catch_warnings(action="ignore", category=DiffmapWarning):
        yield


@contextmanager
def writing_to(stream: TextIO) -> Iterator[None]:
    """Flush `stream` after the block. If it is standard output, a full disk is an `OutputError`."""
    try:
        yield
        stream.flush()
    except OSError as error:
        if stream is not sys.stdout or isinstance(error, BrokenPipeError):  # as under `| head`
            raise
        with suppress(OSError):  # or Python would try again as it exits, and complain again
            stream.close()
        raise OutputError(
            f"Could not write to standard output: {error}. Free some space, or send it elsewhere."
        ) from error


def listing(names: Iterable[object], most: int = 8) -> str:
    """Join names for a message, cutting a long list short."""
    texts = [str(name) for name in names]
    rest = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the known name nearest to a wrong one, or else all of them."""
    choices = list(known)
    close = get_close_matches(name.lower(), choices, n=1)
    return f"Did you mean '{close[0]}'?" if close else f"Choose from: {listing(choices, 40)}."
