"""Drill: how deep the drill may go in each hole, and the way from one to the next."""

import math
from collections import Counter

import numpy as np

from lomworkbench.errors import LomError
from lomworkbench.mill.job.outlines import LEVEL
from lomworkbench.mill.job.setup import Setup
from lomworkbench.mill.operations.drill import DrillSettings
from lomworkbench.mill.operations.drill.targets import FLAT, holes_to_drill, rest_height
from lomworkbench.mill.plan import MillPlan
from lomworkbench.mill.tools.tool import Tool
from lomworkbench.mill.track import Track
from lomworkbench.model.holes import Hole
from lomworkbench.model.selection import Selection
from lomworkbench.progress import Progress, silent
from lomworkbench.routing.optimised import in_short_order
from lomworkbench.units import spot

MAX_PECKS = 1000
"""In one hole."""


def plan_drill(
    setup: Setup, tool: Tool, selection: Selection, settings: DrillSettings, progress: Progress = silent
) -> MillPlan:
    progress("Finding holes", 0.0)
    warnings: list[str] = []
    holes, others = holes_to_drill(setup, selection, tool.diameter, warnings)
    if not holes and others and not selection:
        raise LomError(f"No hole is {tool.diameter:g} mm across. Use a drill of {_sizes(others)}, or pick the holes.")
    if not holes:
        raise LomError(" ".join(("There is no round hole to drill from above.", *warnings)))
    for hole in holes:
        if hole.oversize > 2 * setup.tolerance:
            warnings.append(
                f"The hole at {spot(hole.x, hole.y)} is tapered or out of round, from {hole.diameter:.4g} to "
                f"{hole.diameter + hole.oversize:.4g} mm across. The drill makes it straight and leaves the rest."
            )
    tips = np.array([_tip(hole, setup, tool, settings, warnings) for hole in holes])
    tool.check_reach(setup.top - tips.min())
    # Holes one above another are drilled in one go.
    places, place = np.unique([(hole.x, hole.y) for hole in holes], axis=0, return_inverse=True)
    order = in_short_order(places, setup.low[:2])
    track, cycle, rows = Track(setup.summit + settings.clearance, settings.gap, setup.low[:2]), settings.drill_cycle, []
    if settings.peck and setup.summit - tips.min() > MAX_PECKS * settings.peck:
        raise LomError(f"A peck of {settings.peck:g} mm makes over {MAX_PECKS:,} pecks in one hole. Make it deeper.")
    for index in order:
        stacked = np.flatnonzero(place.ravel() == index)
        tip = float(tips[stacked].min())
        rows += [(holes[i].x, holes[i].y, holes[i].top, holes[i].bottom, holes[i].diameter, tip) for i in stacked]
        track.travel(places[index], setup.summit)
        for z, is_feed in cycle.strokes(track.z, tip):
            (track.feed if is_feed else track.rapid)(z)
    undrilled = np.array([(hole.x, hole.y, hole.top, hole.diameter) for hole in others]).reshape(-1, 4)
    return MillPlan(track.toolpath(), setup.summit, tuple(dict.fromkeys(warnings)), np.array(rows), undrilled)


def usual_drill(setup: Setup, selection: Selection) -> Tool:
    """The drill for the commonest of the holes, and of those the smallest."""
    warnings: list[str] = []
    holes = holes_to_drill(setup, selection, 0.0, warnings)[0]
    counts = Counter(round(hole.diameter, 3) for hole in holes)
    if not counts and any(len(picked.dots) for picked in setup.drawing):
        raise LomError("The drawing has only points to drill, and those have no size. Choose a drill, such as drill:3.")
    if not counts:
        raise LomError(" ".join(("There is no round hole to drill from above.", *warnings)))
    return Tool(kind="drill", diameter=min(counts, key=lambda diameter: (-counts[diameter], diameter)))


def _sizes(holes: list[Hole]) -> str:
    sizes = sorted({round(hole.diameter, 3) for hole in holes})
    return " or ".join(f"{size:g}" for size in sizes) + " mm"


def _tip(hole: Hole, setup: Setup, tool: Tool, settings: DrillSettings, warnings: list[str]) -> float:
    cutter, solid, where = tool.cutter, setup.solid, spot(hole.x, hole.y)
    point, wider = cutter.height_at(cutter.radius), tool.diameter > hole.diameter + setup.tolerance
    if wider and hole.bore and not settings.depth and not settings.into_part:
        raise LomError(
            f"The tool {tool.name} is wider than the {hole.diameter:.4g} mm hole at {where}. Use a smaller one."
        )
    beyond = point if settings.clear_point else 0.0
    if settings.depth:
        wanted = hole.top - settings.depth
        if wanted < setup.base - point - setup.tolerance:
            raise LomError(
                f"A depth of {settings.depth:g} mm at {where} goes below the base by more than the drill's point. "
                f"Make it at most {hole.top - setup.base + point:.4g} mm."
            )
    else:
        wanted = hole.bottom - beyond if math.isfinite(setup.base) else setup.bottom(hole.top, 0.0, warnings)
    if solid is None:
        return wanted
    if settings.into_part and (settings.depth or not hole.bore):
        if solid.drop_cutter.drop(cutter, np.array([[hole.x, hole.y]]))[0] > hole.top + LEVEL:
            raise LomError(f"The part stands above the circle at {where}, in the drill's way.")
        return wanted
    if wider or not hole.bore:
        rest = float(solid.drop_cutter.drop(cutter, np.array([[hole.x, hole.y]]))[0])
    else:
        rest = rest_height(solid, hole, cutter, setup, cutter.radius)
        if not settings.depth and (floor := rest_height(solid, hole, FLAT, setup)) > hole.bottom - 0.1 * hole.diameter:
            # A blind hole: its point goes into a cone, but not into the mouth of a narrower hole in a flat floor.
            is_flat = any(abs(z - floor) < LEVEL for z in solid.floors)
            return floor if is_flat else max(rest, hole.bottom - point)
    if rest >= hole.top - LEVEL:
        raise LomError(f"The part has no hole at {where}. Model one, or switch on 'into part'.")
    if rest > wanted + setup.tolerance:
        warnings.append(f"The part stops the drill at {spot(hole.x, hole.y, rest)}, short of its depth.")
    return max(wanted, rest)
