"""Picked geometry as it is seen from above."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import shapely

from lomworkbench.errors import LomError
from lomworkbench.geometry.arrays import Floats
from lomworkbench.geometry.mesh.triangles import Mesh
from lomworkbench.model.drawing import NOISE, FlatDrawing, PartEdges, name_of
from lomworkbench.model.selection import Picked, Selection
from lomworkbench.units import spot

LEVEL = 1e-3
"""Geometry whose heights differ by less than this, in mm, is level."""

WALL_SLOPE = 0.02
"""A face's triangles may lean this much, on average, and the face still be an upright wall."""


@dataclass(frozen=True)
class Outline:
    """The lines of one plane of drawings, or all that were picked on the part."""

    drawing: FlatDrawing
    drawn_at: float | None  # the drawing's height; None for the part's own edges
    highest: float


def outlines(selection: Selection, tolerance: float) -> list[Outline]:
    """Of picked edges and drawings. Drawings at one height are read together."""
    lined = [picked for picked in selection if picked.curves]
    if selection and not lined:
        raise LomError(f"{name_of(selection)} holds only points. Those can be drilled, but there is no line to follow.")
    groups: dict[float | None, list[Picked]] = {}
    for picked in lined:
        groups.setdefault(_level_of(picked, groups) if picked.drawn else None, []).append(picked)
    found = []
    for level, group in groups.items():
        name = name_of(tuple(group))
        curves = [curve for picked in group for curve in picked.curves]
        if max(np.ptp(curve[:, :2], axis=0).max() for curve in curves) < LEVEL:
            raise LomError(f"Seen from above, {name} is only a point. Pick edges that run across.")
        layers = [layer for picked in group for layer in picked.layer_of_each]
        drawing = (PartEdges if level is None else FlatDrawing)(name, curves, layers, tolerance)
        highest = max(float(curve[:, 2].max()) for curve in curves)
        found.append(Outline(drawing, None if level is None else highest, highest))
    return found


def _level_of(drawing: Picked, known: Iterable[float | None]) -> float:
    """Its height, or one of the known heights that differs from that by noise only."""
    heights = drawing.points[:, 2]
    if np.ptp(heights) > NOISE:
        furthest = drawing.points[np.abs(heights - np.median(heights)).argmax()]
        raise LomError(
            f"{drawing.name} does not lie level: it has a point at {spot(*furthest)}. "
            "Draw it in a plane parallel to XY."
        )
    own = float(heights.max())
    return next((level for level in known if level is not None and abs(level - own) < NOISE), own)


def is_floor(face: Mesh) -> bool:
    return bool(np.ptp(face.points[:, 2]) < LEVEL and face.normals[:, 2].sum() > 0)


def is_wall(face: Mesh) -> bool:
    return bool(np.abs(face.normals[:, 2]).sum() < WALL_SLOPE * np.linalg.norm(face.normals, axis=1).sum())


def course(wall: Mesh) -> list[Floats]:
    """The (n, 3) lines that an upright face follows: the longest of a few level sections."""
    tails = wall.points[wall.triangles]
    heads, low, high = np.roll(tails, -1, axis=1), tails[..., 2].min(), tails[..., 2].max()
    sections = []
    for z in low + (high - low) * np.array([1e-4, 0.27, 0.5, 0.73, 1 - 1e-4]):
        ends = []
        for under, over in ((tails, heads), (heads, tails)):
            crosses = (under[..., 2] <= z) & (over[..., 2] > z)
            a, b = under[crosses], over[crosses]
            ends.append(a + (z - a[:, 2:]) / (b[:, 2:] - a[:, 2:]) * (b - a))
        sections.append(shapely.multilinestrings(np.stack(ends, axis=1)[..., :2]))
    longest = shapely.line_merge(max(sections, key=lambda section: round(section.length, 2)))
    return [
        np.pad(shapely.get_coordinates(one), ((0, 0), (0, 1)), constant_values=high)
        for one in shapely.get_parts(longest)
    ]
