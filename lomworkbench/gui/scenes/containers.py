"""Draw our objects in the right place inside a moved container.

Their paths are in the document's own coordinates, where the parts stand. A container would move them a second time.
So each of our views begins with a transform that undoes the containers above it.
"""

from functools import cache
from typing import Any

import FreeCAD
from pivy import coin

from lomworkbench.document import watcher
from lomworkbench.document.parts import placement_above

_NAME = "LOM_OutOfContainers"


def undo_containers(obj: Any) -> None:
    _watch()
    root = obj.ViewObject.RootNode
    node = next((child for child in root.getChildren() if child.getName() == _NAME), None)
    if node is None:
        node = coin.SoTransform()
        node.setName(_NAME)
        root.insertChild(node, 0)
    inverse = placement_above(obj).inverse()
    node.translation.setValue(*inverse.Base)
    node.rotation.setValue(*inverse.Rotation.Q)


def _update(document: Any) -> None:
    for obj in filter(watcher.is_ours, document.Objects):
        if obj.ViewObject is not None:
            undo_containers(obj)


class _Watcher:
    def slotChangedObject(self, obj: Any, name: str) -> None:
        if watcher.moves_its_contents(obj, name):
            _update(obj.Document)

    def slotRecomputedDocument(self, document: Any) -> None:
        _update(document)

    slotUndoDocument = slotRedoDocument = slotRecomputedDocument


@cache
def _watch() -> None:
    FreeCAD.addDocumentObserver(_Watcher())
