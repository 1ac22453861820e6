"""Turn the objects that a user selects into bodies, placed where they stand in the document."""

from collections.abc import Hashable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, cast

import FreeCAD

from lomworkbench import dependencies
from lomworkbench.errors import LomError
from lomworkbench.recent import Recent
from lomworkbench.translation import tr

if TYPE_CHECKING:
    from lomworkbench.model.body import Body
    from lomworkbench.model.model import Model

Pick = tuple[Any, str]
"""A selected part: its root object, and a path such as `Box.` below that. Only a path through a link is not empty."""

# These values of `retType` tell getSubObject what to return.
RETURN_OBJECT = 1
_RETURN_LINKED_MATRIX = 6

_bodies: Recent[Hashable, dict[str, Any]] = Recent(16)


def picks_of(parts: Any) -> list[Pick]:
    """Return the picks for an object, an `(object, path)` pair, or a list of either. Each is listed once."""
    is_single_pair = is_pair(parts) and isinstance(parts[1], str)
    if is_single_pair or not isinstance(parts, list | tuple):
        parts = [parts]
    picks: list[Pick] = []
    for part in parts:
        pick = _pick_of(part)
        if pick not in picks:
            picks.append(pick)
    if not picks:
        raise LomError(tr("Nothing is selected. Select a solid, a body, a link or a mesh first."))
    document_names = {root.Document.Name for root, _ in picks}
    if len(document_names) > 1:
        raise LomError(tr("The parts are in different documents. Link them into one document."))
    return picks


def is_pair(value: Any) -> bool:
    """Return whether the value is a tuple of two."""
    return isinstance(value, tuple) and len(value) == 2


def picks_in(links: Any) -> list[Pick]:
    """Return the picks in the value of a link property, such as Parts."""
    return [(root, path) for root, paths in links for path in paths]


def roots_of(picks: Sequence[Pick]) -> list[Any]:
    """Return the root object of each pick."""
    return [root for root, _ in picks]


def model_of(picks: Sequence[Pick]) -> "Model":
    """Return a copy of the geometry as it is now. Later edits do not change it."""
    dependencies.require()
    from lomworkbench.model.model import Model

    return Model([_body(root, path) for root, path in leaves_of(picks)])


def leaves_of(picks: Sequence[Pick]) -> list[Pick]:
    """Return the single shapes and meshes of the picks. A container is replaced by those that are visible in it."""
    for root, _ in picks:
        require_current(root)
    leaves = []
    for root, path in picks:
        leaves += [(root, leaf_path) for leaf_path in _leaf_paths(root, path, is_selected=True)]
    return leaves


def shape_of(root: Any, path: str) -> Any:
    """Return a pick's shape, placed where it stands in the document."""
    import Part

    _target(root, path)  # This raises an error if the path leads nowhere.
    shape = Part.getShape(root, path)
    if not shape.isNull():
        shape.Placement = placement_above(root).multiply(shape.Placement)
    return shape


def label_of(root: Any, path: str) -> str:
    """Return the label of the object that a pick leads to."""
    return str(_target(root, path).Label)


def is_drawing(root: Any, path: str) -> bool:
    """Return whether a pick is a sketch, text or the like: it has no solid or mesh, and any faces lie in one plane."""
    target = _target(root, path)
    is_group = target.hasExtension("App::GroupExtension")
    if is_group and any(child.isDerivedFrom("Mesh::Feature") for child in target.OutListRecursive):
        return False
    shape = shape_of(root, path)
    if shape.isNull() or shape.Solids or not shape.Vertexes:
        return False
    return not shape.Faces or shape.findPlane() is not None


def bring_up_to_date(roots: Sequence[Any]) -> None:
    """Recompute each of these objects if it, or anything that it is built on, is out of date."""
    for root in roots:
        outdated = [obj for obj in (root, *root.OutListRecursive) if "Touched" in obj.State]
        if outdated:
            in_same_document = [obj for obj in outdated if obj.Document is root.Document]
            root.Document.recompute([root, *in_same_document])


def containers_of(obj: Any) -> Iterator[Any]:
    """Yield the parts and bodies that hold the object and move it, from the nearest outwards."""
    container = obj.getParentGeoFeatureGroup()
    while container is not None:
        yield container
        container = container.getParentGeoFeatureGroup()


def placement_above(root: Any) -> Any:
    """Return the combined placement of all the containers that hold the object."""
    placement = FreeCAD.Placement()
    for container in containers_of(root):
        placement = container.Placement.multiply(placement)
    return placement


def require_current(obj: Any) -> None:
    """Raise an error if the object, or anything that it is built on, has failed or needs a recompute."""
    needed = [*obj.OutListRecursive, obj]
    for feature in needed:
        if "Invalid" in feature.State:
            reason = feature.getStatusString().strip()
            raise LomError(tr("{name} failed to compute: {reason}", name=feature.Label, reason=reason))
    for feature in needed:
        if "Touched" in feature.State:
            raise LomError(tr("{name} is out of date. Recompute the document first.", name=feature.Label))


def _pick_of(part: Any) -> Pick:
    if is_pair(part):
        root, path = part
    else:
        root = part
        path = ""
    if not hasattr(root, "getSubObject") or not isinstance(path, str):
        raise LomError(
            tr("{part} is not an object in a document. Give a solid, a body, a link or a mesh.", part=repr(part))
        )
    return _shortest_pick(root, path)


def _shortest_pick(root: Any, full_path: str) -> Pick:
    """Return the shortest pick for the same part, without its face or the containers above it.

    The path is followed one name at a time. While it leads through plain containers, the root moves down with it.
    From the first link on, the names stay in the path, since the link decides where the part stands.
    The walk ends at the first shape, so a body's feature means the body. Only a drawing in a shape is taken itself.
    """
    # The path's last word is a face or the like. A word that starts with `;` is a face's mapped name.
    names = [name for name in full_path.split(".")[:-1] if not name.startswith(";")]
    path = ""
    for name in names:
        linked = _target(root, path).getLinkedObject(True)
        if linked.isDerivedFrom("Part::Feature") and not _is_array(root, path):
            child = root.getSubObject(f"{path}{name}.", retType=RETURN_OBJECT)
            if child is None or not child.isDerivedFrom("Part::Part2DObject"):
                break
        if not path and _is_plain_container(root):
            root = _target(root, name + ".")
        else:
            path += name + "."
    _target(root, path)  # This raises an error if the path leads nowhere.
    return root, path


def _is_plain_container(obj: Any) -> bool:
    """Return whether the object holds others, and is not a link."""
    return obj.getLinkedObject(True) is obj and bool(obj.hasExtension("App::GroupExtension"))


def _target(root: Any, path: str) -> Any:
    """Return the object that the path leads to."""
    target = root.getSubObject(path, retType=RETURN_OBJECT) if path else root
    if target is None:
        raise LomError(
            tr("{parent} no longer holds {child}. Select the part again.", parent=root.Label, child=path.rstrip("."))
        )
    return target


def _is_array(root: Any, path: str) -> bool:
    return bool(getattr(_target(root, path), "ElementCount", 0))


def _leaf_paths(root: Any, path: str, *, is_selected: bool) -> list[str]:
    """Return the paths of the shapes and meshes at or below this path. `is_selected` is False inside a container."""
    target = _target(root, path)
    linked = target.getLinkedObject(True)
    if linked.isDerivedFrom("Part::Feature"):
        if is_selected or _counts_as_part(linked, shape_of(root, path)):
            return [path]
        return []
    if linked.isDerivedFrom("Mesh::Feature") and not _is_array(root, path):
        return [path]

    visible_children = [name for name in target.getSubObjects() if _is_visible(root, path, name)]
    leaf_paths = []
    for name in visible_children:
        leaf_paths += _leaf_paths(root, path + name, is_selected=False)
    if is_selected and not leaf_paths:
        raise LomError(
            tr(
                "{name} has no volume: it is not a solid or a mesh, and none is visible inside it. "
                "Select a solid or a mesh, or make one visible.",
                name=target.Label,
            )
        )
    return leaf_paths


def _counts_as_part(feature: Any, shape: Any) -> bool:
    """Return False for a sketch, a datum or a job's stock, which may lie beside the solids in a container."""
    if shape.isNull() or not shape.Faces:
        return False
    is_stock = hasattr(feature, "StockTop")
    return not is_stock and not feature.isDerivedFrom("Part::Datum")


def _is_visible(root: Any, path: str, child_name: str) -> bool:
    """Return whether a container shows this child.

    A container stands for what it shows. What it hides is mostly what its solids were built from.
    """
    visibility = _target(root, path).isElementVisible(child_name.rstrip("."))
    if visibility < 0:  # The container does not keep its children's visibility, so the child does.
        return bool(_target(root, path + child_name).Visibility)
    return bool(visibility)


def _body(root: Any, path: str) -> "Body":
    linked = _target(root, path).getLinkedObject(True)
    if linked.isDerivedFrom("Part::Feature"):
        return _shape_body(root, path)
    return _mesh_body(root, path, linked)


def _shape_body(root: Any, path: str) -> "Body":
    from lomworkbench.model.solids.part_body import PartBody

    name = label_of(root, path)
    shape = shape_of(root, path)
    if shape.isNull():
        return PartBody(name, shape)

    # A job, its stock and each of its operations all ask for the same part in one recompute, so it is cached.
    key = (root.FullName, path, name, tuple(shape.Matrix.A))
    cached = _bodies.get(key, dict)
    if not cached or not _is_same_shape(cached["shape"], shape):
        cached.update(shape=shape, body=PartBody(name, shape))
    return cast("Body", cached["body"])


def _is_same_shape(first: Any, second: Any) -> bool:
    return bool(first.isPartner(second) and first.Orientation == second.Orientation)


def _mesh_body(root: Any, path: str, feature: Any) -> "Body":
    import numpy as np

    from lomworkbench.model.body import MeshBody, check_triangles

    name = label_of(root, path)
    check_triangles(feature.Mesh.CountFacets, name)
    mesh = feature.Mesh.copy()
    mesh.Placement = FreeCAD.Placement()
    points, triangles = mesh.Topology
    matrix_below = root.getSubObject(path, retType=_RETURN_LINKED_MATRIX)
    matrix = placement_above(root).toMatrix().multiply(matrix_below)
    return MeshBody(name, np.array(points), np.array(triangles), np.reshape(matrix.A, (4, 4)))
