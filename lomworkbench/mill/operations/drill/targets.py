"""Which holes a Drill is to drill, and what it says of the round openings that it leaves out."""

import math
from collections.abc import Iterator

import numpy as np
import shapely
from scipy.spatial import cKDTree

from lomworkbench.errors import LomError
from lomworkbench.geometry.arrays import Floats
from lomworkbench.geometry.cutter.shape import Cutter
from lomworkbench.geometry.planar.chains import chains
from lomworkbench.geometry.planar.contours import contour_tree
from lomworkbench.geometry.planar.polylines import Region, from_lines, polygons
from lomworkbench.geometry.tolerance import Milling
from lomworkbench.mill.job.outlines import LEVEL, is_wall, outlines
from lomworkbench.mill.job.setup import Setup
from lomworkbench.mill.job.solid import Solid
from lomworkbench.model.holes import Hole, fit_circle
from lomworkbench.model.selection import Picked, Selection
from lomworkbench.units import counted, listed, spot

LEAST_POINTS = 8
"""Fewer points than this on one circle may be the corners of a polygon."""

SLIT = math.radians(60)
"""A hole that lacks more of its wall than this would push the drill aside."""

LOOKS_ROUND = 0.05
"""An outline that keeps within this share of its radius from a circle is named, if it is not drilled."""

FLAT = Cutter(1, 1)

Circle = tuple[float, float, float, float]
"""X, Y, Z and the diameter."""


def fits(hole: float, drill: float, setup: Setup) -> bool:
    return abs(hole - drill) <= setup.tolerance


def holes_to_drill(
    setup: Setup, selection: Selection, diameter: float, warnings: list[str]
) -> tuple[list[Hole], list[Hole]]:
    """The holes for a drill of that diameter, and those that are left for other drills. A diameter of 0 takes all.

    A hole that was picked by itself is drilled whatever its size. A drawn point is a hole of the drill's size.
    """
    if not selection:
        if setup.solid:
            warnings += _name_others(_openings(setup.solid, setup.tolerance), setup.solid.holes)
        found = setup.solid.holes if setup.solid else _all_drawn(setup, diameter, warnings)
        return _by_size(_reachable(found, setup, warnings), diameter, setup)
    holes = []
    others = []
    for picked in selection:
        circles = list(_circles(picked, setup.tolerance))
        circles += _bare_dots(picked.dots, circles, diameter, setup)
        has_many = len({(round(x, 2), round(y, 2)) for x, y, _, _ in circles}) > 1  # as a face or a drawing may
        fitting = [circle for circle in circles if has_many and fits(circle[3], diameter, setup)] or circles
        holes += _holes_at(fitting, picked, setup, diameter) or _holes_on(picked, setup)
        others += _holes_at([circle for circle in circles if circle not in fitting], picked, setup, diameter)
    return _reachable(holes, setup, warnings), [hole for hole in others if hole not in holes]


def _by_size(holes: list[Hole], diameter: float, setup: Setup) -> tuple[list[Hole], list[Hole]]:
    fitting = [hole for hole in holes if not diameter or fits(hole.diameter, diameter, setup)]
    return fitting, [hole for hole in holes if diameter and not fits(hole.diameter, diameter, setup)]


def _reachable(holes: list[Hole], setup: Setup, warnings: list[str]) -> list[Hole]:
    found = []
    for hole in dict.fromkeys(holes):
        middle = (hole.top + hole.bottom) / 2
        name = f"The {hole.diameter:.4g} mm hole at {spot(hole.x, hole.y, middle)}"
        if not hole.upright:
            warnings.append(f"{name} runs sideways, so it is not drilled.")
        elif hole.open_angle > SLIT:
            warnings.append(f"{name} is open at one side, where a drill would wander, so it is not drilled.")
        elif setup.solid and hole.bore and rest_height(setup.solid, hole, FLAT, setup) > middle:
            warnings.append(f"{name} is covered from above, so it is not drilled.")
        else:
            found.append(hole)
    return found


def rest_height(solid: Solid, hole: Hole, shape: Cutter, setup: Setup, widest: float = math.inf) -> float:
    """Where a cutter of that shape comes to rest in the hole, once it is made thin enough to pass the walls."""
    free = min(hole.bore or math.inf, hole.diameter - 2 * Milling.MESH * setup.tolerance) / 2 - 1e-4
    radius = min(free - (1e-3 if hole.oversize > 1e-4 else 0), widest)  # the centre of such a hole is rounded
    flat = radius if shape.flat == shape.radius else min(shape.flat, radius)
    return float(solid.drop_cutter.drop(Cutter(radius, flat, shape.slope), np.array([[hole.x, hole.y]]))[0])


def _all_drawn(setup: Setup, diameter: float, warnings: list[str]) -> list[Hole]:
    circles: list[Circle] = []
    rounded: list[Circle] = []
    for outline in setup.outlines if any(picked.curves for picked in setup.drawing) else ():
        loops = [loop.points for loop in outline.drawing.loops]
        inner = _without_outlines(loops)
        asked_for = [
            found for found in _as_circles(loops, outline.highest, setup.tolerance) if fits(found[3], diameter, setup)
        ]
        circles += [*_as_circles(inner, outline.highest, setup.tolerance), *asked_for]
        rounded += [(*circle, outline.highest, size) for loop in inner for circle, size in _if_roundish(loop)]
    singles = [picked for picked in setup.drawing if len(picked.curves) == 1]
    arcs = [picked for picked in singles if not np.allclose(picked.curves[0][0], picked.curves[0][-1])]
    circles += [circle for picked in arcs for circle in _circles(picked, setup.tolerance)]
    dots = np.concatenate([picked.dots for picked in setup.drawing])
    holes = [_drawn(circle, setup) for circle in _distinct(circles + _bare_dots(dots, circles, diameter, setup))]
    warnings += _name_others(rounded, holes)
    return holes


def _without_outlines(loops: list[Floats]) -> list[Floats]:
    """Where some loops lie within others, the outermost ones are parts. Otherwise the drawing is of holes alone."""
    is_inner = contour_tree(from_lines(loops)).levels > 0
    return [loop for loop, inner in zip(loops, is_inner, strict=True) if inner or not is_inner.any()]


def _distinct(circles: list[Circle]) -> list[Circle]:
    return list({(round(x, 2), round(y, 2), round(size, 2)): (x, y, z, size) for x, y, z, size in circles}.values())


def _bare_dots(dots: Floats, circles: list[Circle], diameter: float, setup: Setup) -> list[Circle]:
    """The points as circles of the drill's size. A point in the middle of a circle only marks that circle's centre."""
    if not diameter:
        return []
    if circles and len(dots):
        dots = dots[cKDTree(np.array(circles)[:, :2]).query(dots[:, :2])[0] > setup.tolerance]
    return [(x, y, z, diameter) for x, y, z in (dots.round(6) + 0.0).tolist()]


def _openings(solid: Solid, tolerance: float) -> list[Circle]:
    """Whatever looks round from above and goes down from a flat face, or right through the part."""
    found = []
    for z, region in (*solid.floors.items(), (solid.top, solid.shadow(solid.base))):
        for ring in _inner_rings(region):
            for centre, size in _if_roundish(ring):
                if (
                    solid.drop_cutter.drop(Cutter(size / 4, size / 4), np.array([centre]), solid.base)[0]
                    < z - tolerance
                ):
                    found.append((*centre, z, size))
    return found


def _inner_rings(region: Region) -> list[Floats]:
    return [shapely.get_coordinates(ring) for polygon in polygons(region) for ring in polygon.interiors]


def _if_roundish(ring: Floats) -> list[tuple[tuple[float, float], float]]:
    """The centre and the diameter of a closed line that looks round; otherwise nothing."""
    line = shapely.linestrings(ring)
    evenly = shapely.line_interpolate_point(line, np.arange(61) / 61, normalized=True)
    centre, radius, error = fit_circle(shapely.get_coordinates(evenly))
    return [((float(centre[0]), float(centre[1])), 2 * radius)] if error < LOOKS_ROUND * radius else []


def _name_others(openings: list[Circle], holes: list[Hole]) -> list[str]:
    """A warning of the round openings that have no hole at their centre."""
    centres = cKDTree(np.array([(hole.x, hole.y) for hole in holes if hole.upright]).reshape(-1, 2))
    others = {spot(x, y): size for x, y, _, size in openings if centres.query((x, y))[0] > LOOKS_ROUND * size}
    if not others:
        return []
    places = listed([f"{size:.3g} mm at {place}" for place, size in others.items()], most=6)
    return [
        f"Drill leaves out {counted(len(others), 'round opening')} that a drill cannot make to shape: {places}. "
        "A hole must be circular and have straight walls. Mill these instead."
    ]


def _holes_at(circles: list[Circle], picked: Picked, setup: Setup, diameter: float) -> list[Hole]:
    """The part's hole under each circle, or a new one for a circle that is drawn."""
    modelled = setup.solid.holes if setup.solid else []
    found = []
    for circle in circles:
        x, y, z, size = circle
        coaxial = [hole for hole in modelled if hole.upright and math.hypot(hole.x - x, hole.y - y) < setup.tolerance]
        same = [hole for hole in coaxial if fits(hole.diameter, diameter, setup)]
        if coaxial:
            found.append(
                min(same or coaxial, key=lambda hole: (round(abs(hole.diameter - size), 2), abs(hole.top - z)))
            )
        elif picked.drawn:
            found.append(_drawn(circle, setup))
    return found


def _holes_on(picked: Picked, setup: Setup) -> list[Hole]:
    """Those whose walls the pick lies on. A sideways or a tapered hole is found so."""
    modelled = setup.solid.holes if setup.solid and not picked.drawn else []
    found = [hole for hole in modelled if hole.holds(picked.points)]
    if not found and len(picked.dots):
        raise LomError(f"{picked.name} has only points to drill, and those have no size. Choose a drill.")
    if not found:
        raise LomError(f"{picked.name} is not a round hole, nor the rim of one. A fillet or a boss is not drilled.")
    return found


def _drawn(circle: Circle, setup: Setup) -> Hole:
    """A hole that has no walls in the part, and so no bore."""
    x, y, z, diameter = circle
    return Hole(x, y, setup.reference(z), float(max(setup.base, setup.low[2])), diameter, 0.0)


def _circles(picked: Picked, allowed: float) -> Iterator[Circle]:
    """Each level circle in the pick. A single arc, or one wall, counts as its circle."""
    if picked.face is not None and is_wall(picked.face):
        lines: list[Floats] = [picked.face.points[:, :2]]
    elif picked.face is not None:
        rims = picked.face.rim(np.ones(len(picked.face.triangles), bool))
        level = rims[np.abs(rims[:, 0, 2] - rims[:, 1, 2]) < LEVEL]
        lines = [line.points for line in chains(list(level[..., :2]), 1e-6)]
    elif len(picked.curves) < 2:
        lines = [curve[:, :2] for curve in picked.curves]
    else:
        lines = [loop.points for loop in outlines((picked,), allowed)[0].drawing.loops]
    return _as_circles(lines, float(picked.points[:, 2].max()), allowed)


def _as_circles(lines: list[Floats], z: float, allowed: float) -> Iterator[Circle]:
    for points in lines:
        centre, radius, error = fit_circle(points)
        if len(np.unique(points.round(4), axis=0)) >= LEAST_POINTS and error < allowed / 2:
            x, y = centre.round(6) + 0.0
            yield float(x), float(y), z, round(2 * radius, 6 if error < 1e-4 else 2)
