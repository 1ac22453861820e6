"""The one error type that users see."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from lomworkbench.figures import Fault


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


def fault_lines(faults: Sequence[Fault]) -> list[str]:
    """From a report's faults, in the form that editors follow."""
    return [f"{one['file']}:{one['line']}: {one['message']}" for one in faults]


def refuse_faults(faults: Sequence[Fault], remedy: str) -> None:
    if faults:
        raise LomError("\n".join((f"Nothing is written, as the program has faults. {remedy}", *fault_lines(faults))))


class CancelledError(LomError):
    """The user stopped the work."""

    def __init__(self) -> None:
        super().__init__("Cancelled. Recompute to plan again.")
