"""This module finds the lines that a profile follows, and the side of them that the tool is on."""

from dataclasses import dataclass, replace
from functools import cached_property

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
from lomworkbench.mill.job.outlines import Outline, is_wall, outlines, wall_lines
from lomworkbench.mill.job.setup import Setup
from lomworkbench.mill.operations.profile import ProfileSettings
from lomworkbench.model.selection import Picked, Selection
from lomworkbench.translation import tr


@dataclass(frozen=True, eq=False)
class Wall:
    """A wall is a set of lines that have the material on their left and the tool on their right."""

    lines: list[Line]
    reference: float  # A depth is measured from this height.
    highest: float  # This is the highest point of the selected geometry.
    drawn: bool
    region: Region | None = None  # Closed lines enclose this region.
    tool_inside: bool = False  # The tool is inside the region.
    is_silhouette: bool = False  # The part is nowhere on the tool's side, so it is enough to keep off the lines.

    @cached_property
    def shape(self) -> shapely.MultiLineString:
        """Return the lines as one prepared geometry."""
        shape = shapely.MultiLineString([line.shape for line in self.lines])
        shapely.prepare(shape)
        return shape

    def flipped(self) -> "Wall":
        """Return the wall with the tool on the other side."""
        return replace(self, lines=[line.reversed() for line in self.lines], tool_inside=not self.tool_inside)

    def paths(self, distance: float, tolerance: float) -> list[Line]:
        """Return the lines that lie at that distance from the wall on the tool's side, and run the same way."""
        if not distance:
            return self.lines
        sag = Milling.OFFSET * tolerance
        if self.region is None:
            return _offset_to_right(self.lines[0], distance, sag)
        sign = -1 if self.tool_inside else 1
        moved = snug_offset(self.region, sign * distance, sag, Milling.PICK * tolerance + sag)
        return [Line(ring[::sign]) for ring in boundary(moved).split()]


def find_walls(setup: Setup, selection: Selection, settings: ProfileSettings, warnings: list[str]) -> list[Wall]:
    """Return the walls of the selection. With no selection, return the part's silhouette or the job's drawings."""
    if setup.solid and not selection:
        return [_silhouette(setup, setup.solid.shadow(setup.base), settings)]
    selected = outlines(_as_edges(selection, setup.tolerance, settings), setup.tolerance) if selection else None
    walls = []
    for outline in selected or setup.outlines:
        for wall in _outside_walls(outline, setup, settings, warnings):
            walls.append(_with_tool_side(wall, setup, settings))
        warnings += outline.drawing.warnings
    if not walls:
        raise LomError(tr("The drawing has no line that is long enough to follow. Check its scale."))
    return walls


def _silhouette(setup: Setup, shadow: Region, settings: ProfileSettings) -> Wall:
    if settings.side == "inside":
        openings = areal(shapely.difference(filled(shadow), shadow))
        if openings.is_empty:
            raise LomError(
                tr("The part has no opening right through it to cut from inside. Select the edges to follow.")
            )
        wall = _wall_round(openings, setup.part_top, setup.part_top, drawn=False).flipped()
    else:
        region = shadow if settings.openings else filled(shadow)
        wall = _wall_round(region, setup.part_top, setup.part_top, drawn=False)
    return replace(wall, is_silhouette=True)


def _wall_round(region: Region, reference: float, highest: float, *, drawn: bool) -> Wall:
    """Return the boundary of a region as a wall, with the tool outside it."""
    return Wall([Line(ring) for ring in boundary(region).split()], reference, highest, drawn, region)


def _as_edges(selection: Selection, tolerance: float, settings: ProfileSettings) -> Selection:
    """Replace each upright face by the lines that it follows, and all other faces by their joint outline."""
    edges = [picked for picked in selection if picked.face is None]
    other_faces = []
    for picked in selection:
        if not picked.face:
            continue
        if is_wall(picked.face):
            edges.append(Picked(picked.name, curves=tuple(wall_lines(picked.face))))
        else:
            other_faces.append((picked.name, picked.face))
    if other_faces:
        # The faces are grown and then shrunk again, which closes the cracks between their meshes.
        crack = Milling.MESH * tolerance
        grown = [shapely.buffer(footprint(face, crack), crack, join_style="mitre") for _, face in other_faces]
        region = areal(shapely.buffer(shapely.union_all(grown), -crack, join_style="mitre"))
        z = max(face.points[:, 2].max() for _, face in other_faces)
        rings = boundary(region if settings.openings else filled(region)).split()
        curves = tuple(np.pad(ring, ((0, 0), (0, 1)), constant_values=z) for ring in rings)
        first_name, _ = other_faces[0]
        edges.append(Picked(first_name, curves=curves))
    return tuple(edges)


def _outside_walls(outline: Outline, setup: Setup, settings: ProfileSettings, warnings: list[str]) -> list[Wall]:
    """Return the outline's walls, each with the tool on its outside."""
    drawing = outline.drawing
    is_drawn = outline.drawn_at is not None
    reference = setup.reference(outline.drawn_at)
    if settings.side == "on":
        return [Wall([line], reference, outline.highest, is_drawn) for line in drawing.lines]
    # With no solid, only the drawing can say which side is the part.
    drawing_decides_side = settings.side == "auto" and not setup.solid
    if drawing_decides_side:
        drawing.check_no_broken_loop()
    regions = [] if drawing.region.is_empty else [drawing.region]
    if drawing_decides_side or (settings.side == "auto" and not is_drawn):
        # Each loop becomes a wall of its own, so that it can find its own side.
        regions = list(shapely.polygons(shapely.get_rings(polygons(drawing.region))))
    open_lines = drawing.open_lines
    if drawing_decides_side and regions:
        warnings += drawing.open_lines_left_out()
        open_lines = []
    elif is_drawn and open_lines:
        warning = tr(
            "{open_ends}. Check which side of the line is cut, or close the line.", open_ends=drawing.open_ends
        )
        warnings.append(warning + drawing.layers_hint)
    stock_middle = (setup.low + setup.high)[:2] / 2
    walls = [_wall_round(region, reference, outline.highest, drawn=is_drawn) for region in regions]
    walls += [
        Wall([_outside_on_right(line, stock_middle)], reference, outline.highest, is_drawn) for line in open_lines
    ]
    return walls


def _outside_on_right(line: Line, middle: Floats) -> Line:
    """Direct an open line so that it bulges to its right. A straight line gets `middle` on its left."""
    for points in (line.points, np.vstack((line.points, middle))):
        x, y = (points - points[0]).T
        signed_area = (x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2
        if abs(signed_area) > 1e-3 * line.length:
            return line if signed_area > 0 else line.reversed()
    return line


def _with_tool_side(wall: Wall, setup: Setup, settings: ProfileSettings) -> Wall:
    """Put the tool on the chosen side. For auto, both sides are sampled, and the one with less of the part is used."""
    if settings.side != "auto":
        return wall.flipped() if settings.side == "inside" else wall
    distance = 5 * setup.tolerance
    samples = [(line, line.every(line.length / 60)) for line in wall.lines]
    points = np.concatenate([line.at(places) for line, places in samples])
    headings = np.concatenate([line.heading(places, distance) for line, places in samples])
    to_right = distance * headings[:, ::-1] * [1, -1]

    def amount_of_part(places: Floats) -> float:
        if setup.solid:
            probe = Cutter(distance / 5, distance / 5)
            return float(setup.solid.drop_cutter.drop(probe, places, setup.base).mean())
        return float(shapely.contains_xy(setup.drawn_part, *places.T).mean())

    on_right = amount_of_part(points + to_right)
    on_left = amount_of_part(points - to_right)
    return wall.flipped() if on_right > on_left + setup.tolerance else wall


def _offset_to_right(line: Line, distance: float, sag: float) -> list[Line]:
    """Return the paths at that distance to the right of an open line.

    They are the boundary of the band round the line, without its left side and without the caps round its ends.
    """
    paths = []
    for ring in boundary(around(line.points, distance, sag)).split():
        middles = (ring[:-1] + ring[1:]) / 2
        places = shapely.line_locate_point(line.shape, shapely.points(middles))
        heading_x, heading_y = line.heading(places, 100 * SAME).T
        away_x, away_y = (middles - line.at(places)).T
        is_on_right = heading_x * away_y < heading_y * away_x
        is_kept = is_on_right & (places > SAME) & (places < line.length - SAME)
        if is_kept.all():
            paths.append(Line(ring))
            continue
        # The ring is made to begin at a gap, so that no path is split at its start.
        gap = int(np.argmin(is_kept))
        points = np.vstack((ring[gap:-1], ring[: gap + 1]))
        changes = np.diff(np.roll(is_kept, -gap), prepend=False, append=False)
        runs = np.flatnonzero(changes).reshape(-1, 2)
        paths += [Line(points[start : end + 1]) for start, end in runs]
    return paths
