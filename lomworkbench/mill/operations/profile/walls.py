"""What a profile follows, and on which side."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from lomworkbench.errors import LomError
from lomworkbench.geometry.arrays import Floats
from lomworkbench.geometry.cutter.shape import Cutter
from lomworkbench.geometry.mesh.shadow import footprint
from lomworkbench.geometry.planar.line import SAME, Line
from lomworkbench.geometry.planar.offset import around, snug_offset
from lomworkbench.geometry.planar.polylines import Region, areal, boundary, filled, polygons
from lomworkbench.geometry.tolerance import Milling
from lomworkbench.mill.job.outlines import Outline, course, is_wall, outlines
from lomworkbench.mill.job.setup import Setup
from lomworkbench.mill.operations.profile import ProfileSettings
from lomworkbench.model.selection import Picked, Selection


@dataclass(frozen=True, eq=False)
class Wall:
    """Lines with the material on their left and the tool on their right."""

    lines: list[Line]
    reference: float  # what a depth is measured from
    highest: float  # of what was picked
    drawn: bool
    region: Region | None = None  # what closed lines enclose
    hollow: bool = False  # the tool is inside that region
    whole: bool = False  # the part is nowhere on the tool's side, so keeping off the lines is enough

    @cached_property
    def shape(self) -> Any:
        shape = shapely.MultiLineString([line.shape for line in self.lines])
        shapely.prepare(shape)
        return shape

    def turned(self) -> "Wall":
        """With the tool on the other side."""
        return replace(self, lines=[line.reversed() for line in self.lines], hollow=not self.hollow)

    def paths(self, distance: float, allowed: float) -> list[Line]:
        """What lies at that distance on the tool's side, running the same way."""
        sag, way = Milling.OFFSET * allowed, -1 if self.hollow else 1
        if not distance:
            return self.lines
        if self.region is None:
            return _beside(self.lines[0], distance, sag)
        moved = snug_offset(self.region, way * distance, sag, Milling.PICK * allowed + sag)
        return [Line(ring[::way]) for ring in boundary(moved).split()]


def find_walls(setup: Setup, selection: Selection, settings: ProfileSettings, warnings: list[str]) -> list[Wall]:
    if setup.solid and not selection:
        return [_silhouette(setup, setup.solid.shadow(setup.base), settings)]
    picked = outlines(_as_edges(selection, setup.tolerance, settings), setup.tolerance) if selection else None
    found = []
    for outline in picked or setup.outlines:
        found += [_sided(wall, setup, settings) for wall in _outside_walls(outline, setup, settings, warnings)]
        warnings += outline.drawing.warnings
    if not found:
        raise LomError("The drawing has no line that is long enough to follow. Check its scale.")
    return found


def _silhouette(setup: Setup, shadow: Region, settings: ProfileSettings) -> Wall:
    if settings.side != "inside":
        region = shadow if settings.openings else filled(shadow)
        return replace(_round(region, setup.part_top, setup.part_top, False), whole=True)
    openings = areal(shapely.difference(filled(shadow), shadow))
    if openings.is_empty:
        raise LomError("The part has no opening right through it to cut from inside. Pick the edges to follow.")
    return replace(_round(openings, setup.part_top, setup.part_top, False).turned(), whole=True)


def _round(region: Region, reference: float, highest: float, drawn: bool) -> Wall:
    return Wall([Line(ring) for ring in boundary(region).split()], reference, highest, drawn, region)


def _as_edges(selection: Selection, allowed: float, settings: ProfileSettings) -> Selection:
    """Upright faces stand for their course, and the others for their outline together."""
    edges = [one for one in selection if one.face is None]
    edges += [Picked(one.name, curves=tuple(course(one.face))) for one in selection if one.face and is_wall(one.face)]
    if lying := [(one.name, one.face) for one in selection if one.face and not is_wall(one.face)]:
        crack = Milling.MESH * allowed
        region = shapely.union_all(
            [shapely.buffer(footprint(face, crack), crack, join_style="mitre") for _, face in lying]
        )
        region = areal(shapely.buffer(region, -crack, join_style="mitre"))
        z = max(face.points[:, 2].max() for _, face in lying)
        rings = boundary(region if settings.openings else filled(region)).split()
        edges.append(
            Picked(lying[0][0], curves=tuple(np.pad(ring, ((0, 0), (0, 1)), constant_values=z) for ring in rings))
        )
    return tuple(edges)


def _outside_walls(outline: Outline, setup: Setup, settings: ProfileSettings, warnings: list[str]) -> list[Wall]:
    drawing = outline.drawing
    is_drawn = outline.drawn_at is not None
    heights = setup.reference(outline.drawn_at), outline.highest, is_drawn
    if settings.side == "on":
        return [Wall([line], *heights) for line in drawing.lines]
    has_no_guide = settings.side == "auto" and not setup.solid  # only the drawing can say which side is the part
    if has_no_guide:
        drawing.check_no_broken_loop()
    regions = [] if drawing.region.is_empty else [drawing.region]
    if has_no_guide or (settings.side == "auto" and not is_drawn):  # each loop finds its own side
        regions = list(shapely.polygons(shapely.get_rings(polygons(drawing.region))))
    open_lines = drawing.open_lines
    if has_no_guide and regions:
        warnings += drawing.open_lines_left_out()
        open_lines = []
    elif is_drawn and open_lines:
        warnings.append(f"{drawing.open_ends}. Check the side that it is cut on, or close it.{drawing.layers_hint}")
    middle = (setup.low + setup.high)[:2] / 2
    walls = [_round(region, *heights) for region in regions]
    return walls + [Wall([_outwards(line, middle)], *heights) for line in open_lines]


def _outwards(line: Line, middle: Floats) -> Line:
    """So that its right is the side that it bulges to, or for a straight one the side away from `middle`."""
    for points in (line.points, np.vstack((line.points, middle))):
        x, y = (points - points[0]).T
        area = (x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2
        if abs(area) > 1e-3 * line.length:
            return line if area > 0 else line.reversed()
    return line


def _sided(wall: Wall, setup: Setup, settings: ProfileSettings) -> Wall:
    if settings.side != "auto":
        return wall.turned() if settings.side == "inside" else wall
    near = 5 * setup.tolerance
    places = [(line, line.every(line.length / 60)) for line in wall.lines]
    points = np.concatenate([line.at(at) for line, at in places])
    rights = near * np.concatenate([line.heading(at, near) for line, at in places])[:, ::-1] * [1, -1]
    if setup.solid:
        probe = Cutter(near / 5, near / 5)
        right, left = (setup.solid.drop_cutter.drop(probe, points + way * rights, setup.base).mean() for way in (1, -1))
    else:
        right, left = (shapely.contains_xy(setup.drawn_part, *(points + way * rights).T).mean() for way in (1, -1))
    return wall.turned() if right > left + setup.tolerance else wall


def _beside(line: Line, distance: float, sag: float) -> list[Line]:
    """The edge of all that is near an open line, without its left side and the caps round its ends."""
    found = []
    for ring in boundary(around(line.points, distance, sag)).split():
        middles = (ring[:-1] + ring[1:]) / 2
        places = shapely.line_locate_point(line.shape, shapely.points(middles))
        (ax, ay), (bx, by) = line.heading(places, 100 * SAME).T, (middles - line.at(places)).T
        kept = (ax * by < ay * bx) & (places > SAME) & (places < line.length - SAME)
        if kept.all():
            found.append(Line(ring))
            continue
        first = int(np.argmin(kept))
        points = np.vstack((ring[first:-1], ring[: first + 1]))
        edges = np.flatnonzero(np.diff(np.roll(kept, -first), prepend=False, append=False)).reshape(-1, 2)
        found += [Line(points[start : end + 1]) for start, end in edges]
    return found
