"""Open the right panel when an object is double-clicked.

The view providers call `edit`, and the commands supply the function behind it. The panels import the views to draw
their previews, so the views must not import the panels.
"""

from collections.abc import Callable
from typing import Any

_editor: Callable[[Any], None] | None = None


def use_editor(editor: Callable[[Any], None]) -> None:
    """Set the function that opens an object's panel. The workbench calls this at start-up."""
    global _editor
    _editor = editor


def edit(obj: Any) -> None:
    """Open the panel of one of the workbench's objects."""
    if _editor is not None:
        _editor(obj)
