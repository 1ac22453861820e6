"""From what a designer selects to bodies where they stand in the document."""

from collections.abc import Hashable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, cast

import FreeCAD

from lomworkbench import dependencies
from lomworkbench.errors import LomError
from lomworkbench.recent import Recent

if TYPE_CHECKING:
    from lomworkbench.model.body import Body
    from lomworkbench.model.model import Model

Pick = tuple[Any, str]
"""An object, and a path such as `Box.` below it. The path is empty unless it leads through a link."""

_OBJECT, _LINKED_MATRIX = 1, 6  # what getSubObject is to return

_bodies: Recent[Hashable, dict[str, Any]] = Recent(16)


def picks_of(parts: Any) -> list[Pick]:
    """From an object, an `(object, path)` pair, or a list of either."""
    is_pair = isinstance(parts, tuple) and len(parts) == 2 and isinstance(parts[1], str)
    picks: list[Pick] = []
    for part in parts if isinstance(parts, list | tuple) and not is_pair else [parts]:
        root, path = part if isinstance(part, tuple) and len(part) == 2 else (part, "")
        if not hasattr(root, "getSubObject") or not isinstance(path, str):
            raise LomError(f"{part!r} is not an object in a document. Give a solid, a body, a link or a mesh.")
        if (pick := _shortest(root, path)) not in picks:
            picks.append(pick)
    if not picks:
        raise LomError("Nothing is selected. Select a solid, a body, a link or a mesh first.")
    if len({root.Document.Name for root, _ in picks}) > 1:
        raise LomError("The parts are in different documents. Link them into one.")
    return picks


def model_of(picks: Sequence[Pick]) -> "Model":
    """A copy of the geometry as it is now, which later edits do not reach."""
    dependencies.require()
    from lomworkbench.model.model import Model

    return Model([_body(*leaf) for leaf in leaves_of(picks)])


def picks_in(links: Any) -> list[Pick]:
    """From the value of a property."""
    return [(root, path) for root, paths in links for path in paths]


def leaves_of(picks: Sequence[Pick]) -> list[Pick]:
    """The shapes and meshes that the picks are, or show inside them."""
    for root, _ in picks:
        require_current(root)
    return [(root, leaf) for root, path in picks for leaf in _leaves(root, path, picked=True)]


def shape_of(root: Any, path: str) -> Any:
    """Where it stands in the document."""
    import Part

    _target(root, path)
    shape = Part.getShape(root, path)
    if not shape.isNull():
        shape.Placement = placement_above(root).multiply(shape.Placement)
    return shape


def label_of(root: Any, path: str) -> str:
    return str(_target(root, path).Label)


def is_drawing(root: Any, path: str) -> bool:
    """Whether it is a sketch, text or the like: edges, and no volume."""
    target = _target(root, path)
    if target.hasExtension("App::GroupExtension") and any(
        one.isDerivedFrom("Mesh::Feature") for one in target.OutListRecursive
    ):
        return False
    shape = shape_of(root, path)
    if shape.isNull() or shape.Solids or not shape.Vertexes:
        return False
    return not shape.Faces or shape.findPlane() is not None


def bring_up_to_date(roots: Sequence[Any]) -> None:
    """Recompute these objects and what they are built on, if any of that waits for it."""
    for root in roots:
        if waiting := [one for one in (root, *root.OutListRecursive) if "Touched" in one.State]:
            root.Document.recompute([root, *(one for one in waiting if one.Document is root.Document)])


def containers_of(obj: Any) -> Iterator[Any]:
    """The parts and bodies that hold the object and move it, from the nearest outwards."""
    while (obj := obj.getParentGeoFeatureGroup()) is not None:
        yield obj


def require_current(obj: Any) -> None:
    """Refuse an object that failed or waits for a recompute, or that is built on one which does."""
    chain = [*obj.OutListRecursive, obj]
    for one in chain:
        if "Invalid" in one.State:
            raise LomError(f"{one.Label} failed to compute: {one.getStatusString().strip()}")
    for one in chain:
        if "Touched" in one.State:
            raise LomError(f"{one.Label} is out of date. Recompute the document first.")


def _shortest(root: Any, path: str) -> Pick:
    """The same thing, named without its face or the containers above it. A body's feature means the body."""
    names = [name for name in path.split(".")[:-1] if not name.startswith(";")]  # `;` opens a face's mapped name
    below = ""
    for name in names:
        if _target(root, below).getLinkedObject(True).isDerivedFrom("Part::Feature") and not _is_array(root, below):
            inner = root.getSubObject(f"{below}{name}.", retType=_OBJECT)
            if inner is None or not inner.isDerivedFrom("Part::Part2DObject"):
                break
        if below or root.getLinkedObject(True) is not root or not root.hasExtension("App::GroupExtension"):
            below += name + "."
        else:
            root = _target(root, name + ".")
    _target(root, below)
    return root, below


def _target(root: Any, path: str) -> Any:
    target = root.getSubObject(path, retType=_OBJECT) if path else root
    if target is None:
        raise LomError(f"{root.Label} no longer holds {path.rstrip('.')}. Select the part again.")
    return target


def _is_array(root: Any, path: str) -> bool:
    return bool(getattr(_target(root, path), "ElementCount", 0))


def placement_above(root: Any) -> Any:
    placement = FreeCAD.Placement()
    for container in containers_of(root):
        placement = container.Placement.multiply(placement)
    return placement


def _leaves(root: Any, path: str, *, picked: bool) -> list[str]:
    target = _target(root, path)
    source = target.getLinkedObject(True)
    if source.isDerivedFrom("Part::Feature"):
        if picked:
            return [path]
        shape = shape_of(root, path)  # it may be a sketch, a datum or a job's stock beside the solids in a container
        return (
            []
            if shape.isNull() or not shape.Faces or source.isDerivedFrom("Part::Datum") or hasattr(source, "StockTop")
            else [path]
        )
    if source.isDerivedFrom("Mesh::Feature") and not _is_array(root, path):
        return [path]
    shown = [name for name in target.getSubObjects() if _is_shown(root, path, name)]
    found = [leaf for name in shown for leaf in _leaves(root, path + name, picked=False)]
    if picked and not found:
        raise LomError(f"{target.Label} has no volume: it is not a solid or a mesh, and shows none inside it.")
    return found


def _body(root: Any, path: str) -> "Body":
    import numpy as np

    from lomworkbench.model.body import MeshBody, check_triangles
    from lomworkbench.model.solids.part_body import PartBody

    source = _target(root, path).getLinkedObject(True)
    if source.isDerivedFrom("Part::Feature"):
        name, shape = label_of(root, path), shape_of(root, path)
        if shape.isNull():
            return PartBody(name, shape)
        # A job, its stock and each of its operations all ask for the same part in one recompute.
        known = _bodies.get((root.FullName, path, name, tuple(shape.Matrix.A)), dict)
        if not known or not known["shape"].isPartner(shape) or known["shape"].Orientation != shape.Orientation:
            known.update(shape=shape, body=PartBody(name, shape))
        return cast("Body", known["body"])
    check_triangles(source.Mesh.CountFacets, label_of(root, path))
    mesh = source.Mesh.copy()
    mesh.Placement = FreeCAD.Placement()
    points, triangles = mesh.Topology
    matrix = placement_above(root).toMatrix().multiply(root.getSubObject(path, retType=_LINKED_MATRIX))
    return MeshBody(label_of(root, path), np.array(points), np.array(triangles), np.reshape(matrix.A, (4, 4)))


def _is_shown(root: Any, path: str, name: str) -> bool:
    """A container stands for what it shows. What it hides is mostly the stuff that its solids were built from."""
    shown = _target(root, path).isElementVisible(name.rstrip("."))
    return bool(_target(root, path + name).Visibility if shown < 0 else shown)
