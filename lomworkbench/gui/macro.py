"""Commands change the document only through lines of Python, so that every click is recorded."""

import keyword
from collections.abc import Callable, Mapping
from typing import Any

import FreeCAD
import FreeCADGui

from lomworkbench.document.parts import Pick


def call(function: str, arguments: list[str], settings: Mapping[str, Any]) -> str:
    """Write a call of a macro function. `arguments` are already Python source, and `settings` become keywords."""
    keywords = [f"{name}={literal(value)}" for name, value in settings.items()]
    all_arguments = ", ".join([*arguments, *keywords])
    return f"lom.{function}({all_arguments})"


def edit_line(obj: Any, changes: Mapping[str, Any]) -> str:
    """Write the line that changes an object's settings."""
    return call("edit", [reference(obj)], changes)


def literal(value: Any) -> str:
    """Write a value as Python source. It is ASCII, because FreeCAD saves a macro in the system's own encoding."""
    if isinstance(value, list | tuple):
        elements = ", ".join(map(literal, value))
        return f"[{elements}]" if isinstance(value, list) else f"({elements})"
    if hasattr(value, "Document"):
        return reference(value)
    if isinstance(value, float) and value.is_integer():
        return ascii(int(value))
    return ascii(value)


def reference(obj: Any) -> str:
    """Write the expression by which a macro finds a document object."""
    name = obj.Name
    is_identifier = name.isascii() and not keyword.iskeyword(name)
    if is_identifier and getattr(obj.Document, name, None) is obj:
        return f"doc.{name}"
    return f"doc.getObject({literal(name)})"


def parts(picks: list[Pick]) -> str:
    """Write the argument that names the selected parts. A single part is written without a list."""
    values = [(root, path) if path else root for root, path in picks]
    return literal(values[0] if len(values) == 1 else values)


def run(document: Any, *lines: str) -> None:
    """Run and record lines, in which `lom` is the workbench and `doc` is the document."""
    is_active = document is FreeCAD.ActiveDocument
    FreeCADGui.doCommand("import lomworkbench as lom")
    if is_active:
        FreeCADGui.doCommand("doc = App.ActiveDocument")
    else:
        FreeCADGui.doCommand(f"doc = App.getDocument({literal(document.Name)})")
    for line in lines:
        FreeCADGui.doCommand(line)


def change(document: Any, title: str, *lines: str, then: Callable[[], None] = lambda: None) -> None:
    """Run lines and recompute, as one undo step with the given title. If that fails, the document is left as it was.

    `then` is called within the same step. It may change how things look, which is not part of the macro.
    """
    document.openTransaction(title)
    try:
        run(document, *lines, "doc.recompute()")
        then()
    except Exception:
        document.abortTransaction()
        raise
    document.commitTransaction()
