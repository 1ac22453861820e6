"""Mesh one solid, and prove the mesh before anyone uses it.

Planning and checking share the mesh, so nothing else would notice a fault in it. A mesh is accepted only if every face
is there with the exact face's area, lies within the deflection, and meets its neighbours without a crack.

Our own mesher goes first. If its mesh fails, a valid solid is given to OpenCascade's mesher, and an invalid one is
healed and tried again. Every one of these meshes has to pass the same proof.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from lomworkbench.errors import LomError
from lomworkbench.geometry.mesh.triangles import Mesh, join, solid_angles, weld
from lomworkbench.model.body import Fineness
from lomworkbench.model.meshing.areas import integrated_area
from lomworkbench.model.meshing.exact import ExactSolid, KernelFace
from lomworkbench.model.meshing.mesher import Mesher
from lomworkbench.model.meshing.refinement import Chart, Patch, refine
from lomworkbench.model.meshing.topology import FaceError

EDGE_SHARE = 0.7
FINER_EDGE_SHARE = 0.2
"""What a mesher is asked for on edges, as shares of the deflection. The second is tried when the first falls short."""

KERNEL_INTERIOR = 16.0
"""What OpenCascade is asked for inside faces, in deflections. Refinement does the rest."""

AREA_SHARE = 0.01
"""A face's triangles may miss its area by this share, besides what the deflection explains."""

VOLUME_SHARE = 0.2
"""For each mm of deflection, the share of a solid's volume that its mesh may miss. It is 0.09% by default."""

MOST_WINDINGS = 30_000_000
"""Faces times triangles, in the search for a part that is inside out."""

CHEAP_TRIANGLES = 200_000
MAX_POINTS = 10_000_000

FirstMesher = Callable[[ExactSolid, float, Fineness, Callable[[], None]], list[Patch]]

Tick = Callable[[float], None]
"""Called often with the share of the solid that is done. It may raise to stop the work."""


@dataclass(frozen=True)
class Proved:
    mesh: Mesh  # welded, with each triangle's face
    error: float  # how far the triangles may be from the faces
    gap: float  # how far the solid's own edges lie off its faces
    warning: str = ""


def proved_mesh(solid: ExactSolid, name: str, fineness: Fineness, tick: Tick) -> Proved:
    is_valid = solid.is_valid()
    proved = _first_proved(solid, is_valid, name, fineness, tick)
    finer = _finer_for_volume(solid, proved, fineness) if is_valid else None
    if finer:
        with suppress(FaceError):  # the first mesh is within the tolerance as it is
            patches = _our_patches(solid, EDGE_SHARE, finer, partial(tick, 0.0))
            return _prove(solid, patches, name, finer, tick)
    return proved


def _first_proved(solid: ExactSolid, is_valid: bool, name: str, fineness: Fineness, tick: Tick) -> Proved:
    failures = []
    for attempt, mesher, share in _attempts(solid, is_valid):
        try:
            proved = _prove(attempt, mesher(attempt, share, fineness, partial(tick, 0.0)), name, fineness, tick)
            if not is_valid:
                _check_right_side_out(proved.mesh, fineness.deflection, partial(tick, 1.0))
        except FaceError as failure:
            failures.append(failure)
            continue
        return proved if is_valid else replace(proved, warning=_invalid_warning(solid, name, attempt is not solid))
    fault = "cannot be meshed" if is_valid else "is not a valid solid, and could not be healed"
    raise LomError(
        f"{name} {fault}. The fault is in {solid.describe_face(failures[0].face)}: {failures[0].reason}. "
        "Repair that face in the program that made it. FreeCAD's Part > Check Geometry shows the faults."
    )


def _attempts(solid: ExactSolid, is_valid: bool) -> Iterator[tuple[ExactSolid, FirstMesher, float]]:
    """Each solid to try, with a mesher and the share of the deflection that it is asked for on edges."""
    yield solid, _our_patches, EDGE_SHARE
    if not is_valid:
        solid = solid.healed()
        yield solid, _our_patches, EDGE_SHARE
        if not solid.is_valid():
            return
    yield solid, _our_patches, FINER_EDGE_SHARE
    yield solid, _kernel_patches, EDGE_SHARE
    yield solid, _kernel_patches, FINER_EDGE_SHARE


def _our_patches(solid: ExactSolid, share: float, fineness: Fineness, tick: Callable[[], None]) -> list[Patch]:
    return Mesher(solid.topology(tick), share, fineness, tick).patches()


def _kernel_patches(solid: ExactSolid, share: float, fineness: Fineness, tick: Callable[[], None]) -> list[Patch]:
    tick()
    edges = share * (fineness.edges or fineness.deflection)
    try:
        return [_charted(face) for face in solid.kernel_faces(edges, KERNEL_INTERIOR * fineness.deflection)]
    except Exception as error:  # each binding has its own classes for the kernel's failures
        raise FaceError(0, str(error)) from error


def _charted(face: KernelFace) -> Patch:
    if face.surface is None or face.nodes is None:
        return Patch(face.mesh)
    mesh = weld(face.mesh)
    if not len(mesh.triangles):
        return Patch(mesh)
    chart = Chart.matched(face.surface, mesh.points, face.nodes)
    return Patch(mesh, chart, float(np.linalg.norm(chart.points - mesh.points, axis=1).max()))


def _prove(solid: ExactSolid, patches: list[Patch], name: str, fineness: Fineness, tick: Tick) -> Proved:
    def count_and_tick(share: float, earlier_points: int, points: int) -> None:
        tick(share)
        if earlier_points + points > MAX_POINTS:
            raise LomError(f"{name} needs more than {MAX_POINTS:,} mesh points. Raise the tolerance.")

    deflection = fineness.deflection
    areas = solid.face_areas()
    topology = cache(partial(solid.topology, partial(tick, 0.0)))
    slacks = [_area_slack(patch, area, deflection) for patch, area in zip(patches, areas, strict=True)]
    for index, patch in enumerate(patches):  # first, since refining a tangled face can take long
        if patch.misplaced > slacks[index]:
            raise FaceError(index, "its edges cross each other, or run the wrong way round")
    meshes = []
    error = 0.0
    points = 0
    for index, patch in enumerate(patches):
        share = index / len(patches)
        tick(share)
        face = refine(patch, fineness, partial(count_and_tick, share, points))
        if face.error > deflection or face.rim_error > deflection + patch.gap:
            raise FaceError(index, f"its triangles stay {max(face.error, face.rim_error):.2g} mm off its surface")
        area = face.mesh.area
        if abs(area - areas[index]) > slacks[index]:
            exact = integrated_area(topology(), index, deflection)
            if abs(area - exact) > slacks[index]:
                raise FaceError(index, f"its triangles cover {area:.4g} mm2, and the face {exact:.4g} mm2")
        whole = face.mesh if patch.strips is None else join([face.mesh, patch.strips])
        meshes.append(Mesh(whole.points, whole.triangles, np.zeros(len(whole.triangles), np.int64)))
        error = max(error, face.error, min(face.rim_error, deflection))
        points += len(face.mesh.points)
    mesh = weld(join(meshes))
    cracks = np.flatnonzero(mesh.twins < 0)
    if len(cracks) and mesh.faces is not None and topology().is_closed:
        raise FaceError(int(mesh.faces[cracks[0] // 3]), "its triangles do not meet those of its neighbours")
    return Proved(mesh, error, max(patch.gap for patch in patches))


def _check_right_side_out(mesh: Mesh, deflection: float, tick: Callable[[], None]) -> None:
    """An invalid solid can be closed and yet partly inside out. The mesh then winds backwards round some point.

    One point is tried just outside each face, the largest faces first.
    """
    if mesh.faces is None or (mesh.twins < 0).any():
        return
    outwards = mesh if mesh.volume > 0 else mesh.flipped()
    corners = outwards.points[outwards.triangles]
    areas = np.linalg.norm(outwards.normals, axis=1)
    for face in np.argsort(-np.bincount(mesh.faces, areas), kind="stable")[: MOST_WINDINGS // len(areas) + 1]:
        tick()
        largest = int(np.argmax(areas * (mesh.faces == face)))
        outside = corners[largest].mean(axis=0) + 3 * deflection * outwards.normals[largest] / areas[largest]
        if solid_angles(corners - outside).sum() < -2 * math.pi:
            raise FaceError(int(face), "the solid is inside out there")


def _finer_for_volume(solid: ExactSolid, proved: Proved, fineness: Fineness) -> Fineness | None:
    """A smaller deflection for a part so thin that the usual one would change its volume, if that is cheap."""
    mesh = proved.mesh
    if not proved.error or (mesh.twins < 0).any() or len(mesh.triangles) > CHEAP_TRIANGLES:
        return None
    volume = abs(solid.volume())
    missed = abs(abs(mesh.volume) - volume)
    allowed = VOLUME_SHARE * fineness.deflection * volume
    if not 0 < allowed < missed < mesh.area * fineness.deflection:  # more than that is OpenCascade's own error
        return None
    factor = max(0.7 * allowed / missed, len(mesh.triangles) / CHEAP_TRIANGLES, 0.02)
    return replace(fineness, deflection=factor * fineness.deflection, edges=fineness.edges and factor * fineness.edges)


def _area_slack(patch: Patch, area: float, deflection: float) -> float:
    """How far a face's area may change when its edges and its surface move by as much as they are allowed to."""
    rim = patch.mesh.rim(np.ones(len(patch.mesh.triangles), bool))
    perimeter = float(np.linalg.norm(rim[:, 1] - rim[:, 0], axis=1).sum())
    if not perimeter and len(patch.mesh.points):  # a sliver, whose two sides have become one
        perimeter = 2 * float(np.linalg.norm(np.ptp(patch.mesh.points, axis=0)))
    by_edges = perimeter * (deflection + patch.gap) + deflection**2
    if patch.chart is None:
        return by_edges
    # A sphere that shrinks by d loses 7.1 * d * sqrt(area).
    return by_edges + AREA_SHARE * abs(area) + 8 * deflection * math.sqrt(abs(area))


def _invalid_warning(solid: ExactSolid, name: str, was_healed: bool) -> str:
    faces = solid.invalid_faces()
    where = f" The first fault is in {solid.describe_face(faces[0])}." if faces else ""
    done = "A healed copy is used" if was_healed else "Its faces could still be meshed"
    return f"{name} is not a valid solid.{where} {done}, so look at the result before you cut."
