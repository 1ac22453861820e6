"""Watch for what FreeCAD does not tell an object: a container has moved its part, or a paste or an undo is over.

FreeCAD's dependencies run from a container to what it holds, so nothing else would tell. A link to the
container will not do: parts are dragged in and out, and the link may close a cycle.
"""

from functools import cache
from typing import Any

import FreeCAD

from lomworkbench.document import included
from lomworkbench.document.parts import containers_of

_to_touch: list[tuple[str, str]] = []
_to_remove: list[tuple[str, str]] = []
"""Objects, by the names of their documents and their own, that wait for the end of a paste."""


class _Watcher:
    def slotChangedObject(self, obj: Any, name: str) -> None:
        if not moves_its_contents(obj, name):
            return
        for ours in filter(is_ours, obj.Document.Objects):
            if hasattr(ours, "Containers"):
                now = container_names(ours)
                if obj.Name in now or now != ours.Containers:
                    ours.touch()

    def slotUndoDocument(self, document: Any) -> None:
        for ours in filter(is_ours, document.Objects):
            included.find_lost(ours)

    slotRedoDocument = slotUndoDocument

    def slotBeforeRecomputeDocument(self, document: Any) -> None:
        _finish_paste()

    def slotBeforeCloseTransaction(self, is_aborted: bool) -> None:
        _finish_paste()


def is_ours(obj: Any) -> bool:
    return type(getattr(obj, "Proxy", None)).__module__.startswith("lomworkbench.")


def moves_its_contents(obj: Any, changed: str) -> bool:
    """Whether it is a container, and that property decides where its contents stand."""
    is_container = changed in ("Placement", "Group") and obj.hasExtension("App::GeoFeatureGroupExtension")
    return bool(is_container and not obj.Document.Restoring)


def touch_later(obj: Any) -> None:
    """FreeCAD marks all that it pastes as up to date, though its links may now lead to other parts."""
    _to_touch.append((obj.Document.Name, obj.Name))


def remove_later(obj: Any) -> None:
    """FreeCAD would crash if an object were removed in the middle of a paste. It is kept if anything links to it."""
    _to_remove.append((obj.Document.Name, obj.Name))


def _finish_paste() -> None:
    if any(document.Restoring for document in FreeCAD.listDocuments().values()):
        return
    for obj in _taken(_to_remove):
        if not obj.InList:
            obj.Document.removeObject(obj.Name)
    for obj in _taken(_to_touch):
        obj.touch()


def _taken(waiting: list[tuple[str, str]]) -> list[Any]:
    """Empty the list, and return those of its objects that are still there."""
    documents = FreeCAD.listDocuments()
    found = [documents[document].getObject(name) for document, name in set(waiting) if document in documents]
    waiting.clear()
    return [obj for obj in found if is_ours(obj)]


def container_names(ours: Any) -> list[str]:
    linked = [part for name in ("Parts", "Solid") for part, _ in getattr(ours, name, ())] + getattr(ours, "Sources", [])
    return [container.Name for one in linked for container in containers_of(one)]


@cache
def watch() -> None:
    """Start watching, once."""
    FreeCAD.addDocumentObserver(_Watcher())
