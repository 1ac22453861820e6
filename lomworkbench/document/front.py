"""The document reaches the window, if there is one, through `current`. The GUI replaces it at start-up."""

from collections.abc import Callable
from typing import Any, TypeVar

from lomworkbench.progress import Progress, silent

Result = TypeVar("Result")


class Front:
    """The behaviour when there is no window. The GUI's subclass adds a progress dialog and view providers."""

    def run(self, work: Callable[[Progress], Result]) -> Result:
        """Do long work and return its result. The work must not touch the document, as it may run on another thread."""
        return work(silent)

    def dress(self, obj: Any) -> None:
        """Give one of our objects its view provider, if it has none."""


current = Front()
