"""Pocket: clear the stock from flat floors, or from within closed loops."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely

from lomworkbench.errors import LomError
from lomworkbench.geometry.mesh.shadow import footprint
from lomworkbench.geometry.planar.offset import snug_offset
from lomworkbench.geometry.planar.polylines import Region, areal, filled, polygons
from lomworkbench.geometry.tolerance import Milling
from lomworkbench.mill.clearing.areas import Clearing, KeepOut, Target
from lomworkbench.mill.job.outlines import LEVEL, is_floor, outlines
from lomworkbench.mill.job.setup import Setup
from lomworkbench.mill.operations.pocket import PocketSettings
from lomworkbench.mill.plan import MillPlan
from lomworkbench.mill.tools.tool import Tool
from lomworkbench.model.selection import Selection
from lomworkbench.progress import Progress, silent
from lomworkbench.units import spot

BLUR = 0.03
"""The share of the tool's radius by which quick offsets may be out."""


@dataclass(frozen=True)
class _Floor:
    """What the user wants cleared."""

    region: Region
    z: float
    fenced: bool  # its edge is a wall whether or not the part has one there
    reference: float


def plan_pocket(
    setup: Setup, tool: Tool, selection: Selection, settings: PocketSettings, progress: Progress = silent
) -> MillPlan:
    warnings: list[str] = []
    raised = settings.floor_allowance
    floors = [one for one in _floors(setup, selection, settings, warnings) if one.z + raised < setup.top - LEVEL]
    if not floors:
        raise LomError(
            "There is nothing to pocket: no floor lies below the stock's top where it can be reached from above. "
            "Pick a floor or a closed loop, or add stock on top to face."
        )
    deepest = min(floor.z for floor in floors) + raised
    radius = tool.cutter.radius_at(setup.summit - deepest)
    clearing = Clearing(setup, tool, radius, settings)
    window = shapely.buffer(shapely.box(*shapely.total_bounds([floor.region for floor in floors])), radius)
    lowest = min(floor.reference for floor in floors) if settings.into_part else -np.inf
    keep_out = KeepOut(setup, radius + settings.allowance, window, lowest, raised, snug=True)
    targets, stops = [], []
    for floor in floors:
        progress("Finding floors", 0.0)
        blocked = keep_out.at(floor.z + raised)
        centres = _centres(floor, blocked, radius, settings.allowance, setup.tolerance)
        targets.append(Target(floor.z + raised, centres, centres))
        if floor.fenced or not blocked.covers(centres):
            stops += [targets[-1], *_floors_on_the_way(setup, floor, centres, raised, lowest)]
    if stops := [one for one in stops if not one.centres.is_empty]:
        clearing.clear(stops, keep_out, progress)
    if not clearing.track:
        raise LomError(_why_nothing(floors, targets, tool))
    path = clearing.track.toolpath()
    tool.check_reach(setup.top - path.points[:, 2].min())
    warnings += _left_over(floors, targets, radius, settings.allowance) + clearing.entries.warnings()
    if clearing.ridge > setup.tolerance:
        warnings.append(
            f"The tool {tool.name} leaves ridges up to {clearing.ridge:.2g} mm high. Use a smaller stepover."
        )
    return MillPlan(path, setup.summit, tuple(warnings))


def _floors(setup: Setup, selection: Selection, settings: PocketSettings, warnings: list[str]) -> Iterator[_Floor]:
    top, solid = setup.part_top, setup.solid
    limit = setup.bottom(top, settings.depth, warnings) if settings.depth else -np.inf
    if settings.facing:
        yield _Floor(setup.outline, top - settings.depth, False, top)
    elif solid and not selection:
        for z in solid.floors:
            for piece in [setup.outline] if z > top - LEVEL else polygons(solid.seen_floor(z)):
                yield _Floor(piece, max(z, limit), False, top)
    elif not selection:
        selection = setup.drawing
    for one in selection:
        if one.face is not None:
            if not is_floor(one.face):
                raise LomError(f"{one.name} is not a level face that looks up, so it is no floor. Pick another.")
            z = float(one.face.points[:, 2].max())
            yield _Floor(footprint(one.face, Milling.MESH * setup.tolerance), max(z, limit), False, top)
    for outline in outlines(tuple(one for one in selection if one.face is None), setup.tolerance):
        drawing = outline.drawing
        if drawing.open_lines and (outline.drawn_at is None or not drawing.loops):
            raise LomError(
                f"A pocket needs closed loops, and {drawing.open_ends}. Close it, or pick the missing edges."
            )
        drawing.check_no_broken_loop()
        region = drawing.region
        warnings += drawing.warnings + drawing.open_lines_left_out()
        reference = setup.reference(outline.drawn_at)
        if settings.into_part and solid and not settings.depth:
            raise LomError("A pocket that cuts into the part has no floor to stop at. Give it a depth.")
        bottom = setup.bottom(reference, settings.depth, warnings)
        for piece in polygons(region):
            own = [z for z in _floors_in(setup, piece) if z < reference - LEVEL and not settings.depth]
            yield _Floor(piece, min(own, default=bottom), True, reference)


def _floors_in(setup: Setup, region: Region) -> dict[float, Region]:
    """The part's floors that can be seen within the region."""
    if setup.solid is None:
        return {}
    solid, inner = setup.solid, shapely.buffer(region, -2 * setup.tolerance)
    near = [z for z, floor in solid.floors.items() if inner.intersects(floor)]
    seen = {z: areal(shapely.intersection(solid.seen_floor(z), inner)) for z in near}
    return {z: floor for z, floor in seen.items() if not floor.is_empty}


def _floors_on_the_way(setup: Setup, floor: _Floor, centres: Region, raised: float, lowest: float) -> list[Target]:
    """A level at the top of each island, which would otherwise keep up to a stepdown of stock."""
    found = _floors_in(setup, floor.region if floor.fenced else filled(floor.region))
    above = [z for z in found if max(floor.z, lowest) + LEVEL < z < setup.top - raised - LEVEL]
    return [Target(z + raised, centres, found[z]) for z in above]


def _centres(floor: _Floor, blocked: Region, radius: float, allowance: float, allowed: float) -> Region:
    if floor.fenced:
        return snug_offset(floor.region, -radius - allowance, Milling.OFFSET * allowed, Milling.SLACK * allowed)
    # Over the floor and all that stands in it. The margin joins floors that meet along an edge.
    over = shapely.buffer(filled(floor.region), 2 * allowed, join_style="mitre")
    near, far = (1 - BLUR) * radius, (1 + BLUR) * radius
    beside = shapely.difference(shapely.difference(shapely.buffer(floor.region, near), blocked), over)
    if beside.is_empty:
        return over
    # A ledge or the mouth of a slot, which the tool reaches only with its centre off the floor.
    missed = shapely.intersection(shapely.buffer(beside, near), floor.region)
    missed = areal(shapely.difference(missed, shapely.buffer(shapely.difference(over, blocked), far)))
    return areal(shapely.union(over, shapely.buffer(missed, far))) if missed.area > (BLUR * radius) ** 2 else over


def _why_nothing(floors: list[_Floor], targets: list[Target], tool: Tool) -> str:
    where = spot(*floors[0].region.point_on_surface().coords[0], floors[0].z)
    if any(floor.fenced and not target.centres.is_empty for floor, target in zip(floors, targets, strict=True)):
        return f"The pocket at {where} lies in the part itself. Model it, or switch on 'into part' and give a depth."
    return f"The tool {tool.name} is too wide for the pocket at {where}, or the part covers it. Use a smaller tool."


def _left_over(floors: list[_Floor], targets: list[Target], radius: float, allowance: float) -> list[str]:
    """Warn of all that stays but the inside corners, where a round tool always leaves something."""
    found = []
    for floor, target in zip(floors, targets, strict=True):
        swept = shapely.buffer(shapely.union_all(target.cleared), (1 + BLUR) * radius + allowance)
        for piece in polygons(shapely.difference(floor.region, swept)):
            if piece.area > (radius + allowance) ** 2 or not swept.intersects(floor.region):
                found.append((piece.area, spot(*piece.point_on_surface().coords[0], floor.z)))
    if not found:
        return []
    return [
        f"The tool is too wide to clear {sum(area for area, _ in found):,.1f} mm2 of floor in {len(found)} place(s), "
        f"the largest at {max(found)[1]}, or the part covers it there."
    ]
