"""Which panel a double click opens.

The view providers ask here, and the commands answer. So the views need not import the panels that draw with them.
"""

from collections.abc import Callable
from typing import Any

_editor: Callable[[Any], None] | None = None


def use_editor(editor: Callable[[Any], None]) -> None:
    global _editor
    _editor = editor


def edit(obj: Any) -> None:
    """Open the panel of one of our objects."""
    if _editor is not None:
        _editor(obj)
