"""This module turns selected edges, faces and drawings into the lines that are seen from above."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import shapely

from lomworkbench.errors import LomError
from lomworkbench.geometry.arrays import Floats
from lomworkbench.geometry.mesh.triangles import Mesh
from lomworkbench.model.drawing import NOISE, FlatDrawing, PartEdges, name_of
from lomworkbench.model.selection import Picked, Selection
from lomworkbench.translation import tr
from lomworkbench.units import spot

LEVEL = 1e-3
"""Geometry whose heights differ by less than this, in mm, is level."""

WALL_SLOPE = 0.02
"""A face is an upright wall if its triangles lean by less than this, on average."""

_SECTION_HEIGHTS = np.array([1e-4, 0.27, 0.5, 0.73, 1 - 1e-4])
"""A wall is sectioned at these shares of its height."""


@dataclass(frozen=True)
class Outline:
    """An outline holds the lines of all drawings in one plane, or all the lines that were selected on the part."""

    drawing: FlatDrawing
    drawn_at: float | None  # This is the drawing's height, or None for the part's own edges.
    highest: float


def outlines(selection: Selection, tolerance: float) -> list[Outline]:
    """Return the outlines of selected edges and drawings. Drawings at one height are read together."""
    with_lines = [picked for picked in selection if picked.curves]
    if selection and not with_lines:
        raise LomError(
            tr(
                "{name} holds only points. Points can be drilled, but this operation needs a line to follow.",
                name=name_of(selection),
            )
        )
    groups: dict[float | None, list[Picked]] = {}
    for picked in with_lines:
        level = _level_of(picked, groups) if picked.drawn else None
        groups.setdefault(level, []).append(picked)
    return [_outline_of(group, tolerance, is_drawn=level is not None) for level, group in groups.items()]


def _outline_of(group: list[Picked], tolerance: float, *, is_drawn: bool) -> Outline:
    name = name_of(tuple(group))
    curves = [curve for picked in group for curve in picked.curves]
    if max(np.ptp(curve[:, :2], axis=0).max() for curve in curves) < LEVEL:
        raise LomError(tr("Seen from above, {name} is only a point. Select edges that are not vertical.", name=name))
    layers = [layer for picked in group for layer in picked.layer_of_each]
    drawing_class = FlatDrawing if is_drawn else PartEdges
    drawing = drawing_class(name, curves, layers, tolerance)
    highest = max(float(curve[:, 2].max()) for curve in curves)
    return Outline(drawing, highest if is_drawn else None, highest)


def _level_of(drawing: Picked, known_levels: Iterable[float | None]) -> float:
    """Return the drawing's height, or a known height that differs from it only by noise."""
    heights = drawing.points[:, 2]
    if np.ptp(heights) > NOISE:
        furthest = drawing.points[np.abs(heights - np.median(heights)).argmax()]
        raise LomError(
            tr(
                "{name} does not lie level: it has a point at {place}. Draw it in a plane parallel to XY.",
                name=drawing.name,
                place=spot(*furthest),
            )
        )
    height = float(heights.max())
    for level in known_levels:
        if level is not None and abs(level - height) < NOISE:
            return level
    return height


def is_floor(face: Mesh) -> bool:
    """Return whether the face is level and faces up."""
    return bool(np.ptp(face.points[:, 2]) < LEVEL and face.normals[:, 2].sum() > 0)


def is_wall(face: Mesh) -> bool:
    """Return whether the face is upright."""
    return bool(np.abs(face.normals[:, 2]).sum() < WALL_SLOPE * np.linalg.norm(face.normals, axis=1).sum())


def wall_lines(wall: Mesh) -> list[Floats]:
    """Return the (n, 3) lines that an upright face follows, at the height of its top.

    A wall may not have its whole length at every height, so the longest of a few level sections is used.
    """
    tails = wall.points[wall.triangles]
    heads = np.roll(tails, -1, axis=1)
    low = tails[..., 2].min()
    high = tails[..., 2].max()
    sections = [_section(tails, heads, z) for z in low + (high - low) * _SECTION_HEIGHTS]
    longest = shapely.line_merge(max(sections, key=lambda section: round(section.length, 2)))
    return [
        np.pad(shapely.get_coordinates(line), ((0, 0), (0, 1)), constant_values=high)
        for line in shapely.get_parts(longest)
    ]


def _section(tails: Floats, heads: Floats, z: float) -> shapely.MultiLineString:
    """Return the segments where triangles cross a height. One edge of each rises through it, and one falls."""
    ends = []
    for under, over in ((tails, heads), (heads, tails)):
        crosses = (under[..., 2] <= z) & (over[..., 2] > z)
        lower = under[crosses]
        upper = over[crosses]
        ends.append(lower + (z - lower[:, 2:]) / (upper[:, 2:] - lower[:, 2:]) * (upper - lower))
    return shapely.multilinestrings(np.stack(ends, axis=1)[..., :2])
