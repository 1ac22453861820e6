"""The one error type that users see."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any


class LomError(Exception):
    """Something cannot be made. The message names the cause and the remedy."""


@contextmanager
def adding_to_errors(hints: Sequence[str]) -> Iterator[None]:
    """Add sentences to the message of any error, since they may name its real cause."""
    try:
        yield
    except CancelledError:
        raise
    except LomError as error:
        if not hints:
            raise
        raise LomError(" ".join((str(error), *hints))) from error.__cause__


def fault_lines(faults: Sequence[Mapping[str, Any]]) -> list[str]:
    """From a report's faults, in the form that editors follow."""
    return [f"{one['file']}:{one['line']}: {one['message']}" for one in faults]


def refuse_faults(faults: Sequence[Mapping[str, Any]], remedy: str) -> None:
    if faults:
        raise LomError("\n".join((f"Nothing is written, as the program has faults. {remedy}", *fault_lines(faults))))


class CancelledError(LomError):
    """The user stopped the work."""

    def __init__(self) -> None:
        super().__init__("Cancelled. Recompute to plan again.")
