"""Keep the faces, edges, vertices and drawings that were selected for an object, and find them again after edits.

The object's Sources property links to the objects that hold the geometry. Its Picks property has one JSON record for
each selected item, with a signature by which the `signatures` module recognises it.
"""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import FreeCAD

from lomworkbench.document import signatures
from lomworkbench.document.parts import (
    RETURN_OBJECT,
    Pick,
    bring_up_to_date,
    is_drawing,
    is_pair,
    label_of,
    leaves_of,
    picks_of,
    require_current,
    shape_of,
)
from lomworkbench.document.properties import Property
from lomworkbench.document.proxies import INTERNAL, set_changed
from lomworkbench.document.signatures import ELEMENT, Elements, Signature, mark_of
from lomworkbench.errors import LomError
from lomworkbench.translation import tr, tr_count

PROPERTIES = (
    Property(
        "App::PropertyLinkListGlobal",
        "Sources",
        "Base",
        "The objects that hold the selected faces, edges, vertices or drawings.",
        INTERNAL,
    ),
    Property(
        "App::PropertyStringList",
        "Picks",
        "Base",
        "The selected geometry, with the measurements that find it again after the part is edited.",
        INTERNAL,
    ),
)

_KEYWORD_BY_INITIAL = {"F": "faces", "E": "edges", "V": "vertex", "": "drawings"}


@dataclass(frozen=True)
class Item:
    """One selected face, edge, vertex or drawing."""

    root: Any
    path: str
    element: str  # a name such as Face3, or empty for a whole drawing

    @property
    def name(self) -> str:
        """What messages call the item, such as "Face3 of Plate"."""
        label = label_of(self.root, self.path)
        if not self.element:
            return label
        return tr("{element} of {part}", element=self.element, part=label)

    @property
    def keyword(self) -> str:
        """The keyword by which the macro functions take this kind of item."""
        return _KEYWORD_BY_INITIAL[self.element[:1]]

    def shape(self) -> Any:
        """Return the item's shape, placed where it stands in the document."""
        require_current(self.root)
        whole = shape_of(self.root, self.path)
        if not self.element:
            return whole
        try:
            return whole.getElement(self.element)
        except Exception:  # Each version of FreeCAD raises a different class here.
            message = tr(
                "{part} has no {element}. Check the name, or select the geometry again.",
                part=label_of(self.root, self.path),
                element=self.element,
            )
            raise LomError(message) from None


def items_of(given: Any, parts: Sequence[Pick]) -> list[Item]:
    """Return the items for a name such as Face3, an `(object, name)` pair, a drawing, or a list of those."""
    is_single_pair = is_pair(given) and hasattr(given[0], "getSubObject") and isinstance(given[1], str)
    if is_single_pair or not isinstance(given, list | tuple):
        given = [given]
    items = [_item_of(entry, parts) for entry in given]
    return list(dict.fromkeys(items))


def _item_of(given: Any, parts: Sequence[Pick]) -> Item:
    if isinstance(given, str):
        given = _pair_on_only_part(given, parts)
    root, path = picks_of([given])[0]
    part_root, _ = parts[0]
    if root.Document is not part_root.Document:
        raise LomError(tr("{name} is in another document. Link it into the job's document.", name=root.Label))
    bring_up_to_date([root])

    full_name = given[1] if isinstance(given, tuple) else ""
    _, _, element = full_name.rpartition(".")
    if element and not ELEMENT.fullmatch(element):
        raise LomError(
            tr("'{name}' is not the name of a face, an edge or a vertex. Give a name such as Face3.", name=element)
        )
    item = Item(root, path, element)
    if is_drawing(root, path):
        item.shape()  # This raises an error if the drawing has no such element.
        return item
    if not element:
        raise LomError(tr("{name} is not a drawing. Select some of its faces or edges instead.", name=item.name))

    # A click names the feature that was shown, and that may be an earlier one than the job's part.
    clicked = Item(given[0], full_name.removesuffix(element), element)
    return _same_on_parts(item, clicked.shape(), parts)


def _pair_on_only_part(name: str, parts: Sequence[Pick]) -> tuple[Any, str]:
    """Return the `(object, name)` pair for a bare name such as Face3."""
    if len(parts) > 1:
        raise LomError(
            tr("The job has several parts, so say which part {name} belongs to, as in (doc.Body, '{name}').", name=name)
        )
    root, path = parts[0]
    return root, path + name


def _same_on_parts(item: Item, clicked_shape: Any, parts: Sequence[Pick]) -> Item:
    """Return the element of the job's parts that has the clicked shape. A vertex may also lie on any other object."""
    leaves = leaves_of(parts)
    kind, guess = _kind_and_index(item.element)
    signature = Signature.exactly(mark_of(clicked_shape))
    own_leaf_first = sorted(leaves, key=lambda leaf: leaf != (item.root, item.path))
    for root, path in own_leaf_first:
        index = Elements(shape_of(root, path), kind).find(signature, guess)
        if index is not None:
            return Item(root, path, f"{kind}{index + 1}")
    if kind == "Vertex":
        return item
    raise LomError(tr("{name} is not on the job's part as it is now. Select it on the finished part.", name=item.name))


def _kind_and_index(element: str) -> tuple[str, int]:
    """Split a name such as Face3 into "Face" and the index 2."""
    kind = element.rstrip("0123456789")
    number = int(element[len(kind) :])
    return kind, number - 1


class _ElementCache:
    """The elements of several objects, each in its object's own coordinates. Each object is measured once."""

    def __init__(self) -> None:
        self._elements: dict[tuple[str, str, str], Elements] = {}

    def look_up(self, root: Any, path: str, element: str) -> tuple[Elements, int]:
        """Return all the object's elements of the same kind as the named one, and the index in that name."""
        kind, index = _kind_and_index(element)
        key = (root.Name, path, kind)
        if key not in self._elements:
            shape = shape_of(root, path)
            if not shape.isNull():
                shape.Placement = FreeCAD.Placement()
            self._elements[key] = Elements(shape, kind)
        return self._elements[key], index


def keep(obj: Any, items: Sequence[Item]) -> None:
    """Store the items as the object's selected geometry, and mark the object for a recompute."""
    sources = list(dict.fromkeys(item.root for item in items))
    cache = _ElementCache()
    records = []
    for item in items:
        record: dict[str, Any] = {
            "source": [sources.index(item.root), len(sources)],
            "path": item.path,
            "element": item.element,
        }
        if item.element:
            elements, index = cache.look_up(item.root, item.path, item.element)
            record["signature"] = signatures.as_data(elements.signature(index))
        record["name"] = item.name
        records.append(json.dumps(record))
    set_changed(obj, {"Sources": sources, "Picks": records})
    obj.touch()


def look_for(obj: Any) -> tuple[list[Item], list[str]]:
    """Return the object's selected items that can still be found, and the names of those that cannot."""
    result = _search(obj)
    return result.items, result.lost_names


def follow(obj: Any) -> list[Item]:
    """Return all the object's selected items, and store any change in them. Raise an error if one is lost."""
    result = _search(obj)
    if result.lost_names:
        raise LomError(
            tr_count(
                len(result.lost_names),
                "{names} is gone, or has changed too much to be recognised. Edit {owner} and select it again.",
                "{names} are gone, or have changed too much to be recognised. Edit {owner} and select them again.",
                names=", ".join(result.lost_names),
                owner=obj.Label,
            )
        )
    if result.has_changed:
        was_touched = "Touched" in obj.State
        keep(obj, result.items)
        if not was_touched:
            obj.purgeTouched()
    return result.items


class _SearchResult(NamedTuple):
    items: list[Item]
    lost_names: list[str]
    has_changed: bool  # whether any item was found under a new name or with new geometry


def _search(obj: Any) -> _SearchResult:
    items = []
    lost_names = []
    has_changed = False
    cache = _ElementCache()
    for record in map(json.loads, obj.Picks):
        path = record["path"]
        element = record["element"]
        root = _source_of(obj, record)
        if root is None:
            lost_names.append(record["name"])
            continue
        require_current(root)
        if element:
            elements, old_index = cache.look_up(root, path, element)
            signature = signatures.from_data(record["signature"])
            index = elements.find(signature, old_index)
            if index is None:
                lost_names.append(record["name"])
                continue
            if index != old_index or not signature.mark.is_same(mark_of(elements.shapes[index])):
                has_changed = True
            element = f"{elements.kind}{index + 1}"
        items.append(Item(root, path, element))
    return _SearchResult(items, lost_names, has_changed)


def _source_of(obj: Any, record: dict[str, Any]) -> Any:
    """Return the root object of a stored item, or None if it, or the object at the item's path, is gone."""
    index, source_count = record["source"]
    if len(obj.Sources) != source_count:
        return None  # FreeCAD drops a deleted object from the list, so the index can no longer be trusted.
    root = obj.Sources[index]
    path = record["path"]
    if root is not None and path and root.getSubObject(path, retType=RETURN_OBJECT) is None:
        return None
    return root
