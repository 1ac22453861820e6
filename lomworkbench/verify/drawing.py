"""What is drawn of a checked program, in the 3D view and in pictures."""

import numpy as np
from scipy.ndimage import maximum_filter

from lomworkbench import colours, units
from lomworkbench.figures import Report
from lomworkbench.geometry.arrays import Bools, Floats, Ints
from lomworkbench.verify.check import Verdict
from lomworkbench.verify.trace import Trace


def strokes(trace: Trace, which: Bools | slice, most: int = 1_000_000) -> tuple[Floats, Ints]:
    """The chosen moves as polylines: (m, 3) points, and where each polyline starts among them.

    If there are more than `most`, some of the points inside the polylines are left out.
    """
    moves = trace.moves[which]
    opens = np.ones(len(moves), bool)
    opens[1:] = np.abs(moves[1:, :3] - moves[:-1, 3:]).max(axis=1, initial=0) > 1e-6
    kept = opens | np.roll(opens, -1) | (np.arange(len(moves)) % (len(moves) // most + 1) == 0)
    moves, firsts = moves[kept], np.flatnonzero(opens[kept])
    points = np.insert(moves[:, 3:], firsts, moves[firsts, :3], axis=0)
    return points, np.append(firsts + np.arange(len(firsts)), len(points))


def at_fault(verdict: Verdict) -> Bools:
    """Which moves have a fault."""
    trace, found = verdict.check.trace, np.zeros(len(verdict.check.trace), bool)
    for file, findings in enumerate(verdict.findings.values()):
        found |= (trace.files == file) & np.isin(trace.lines, [one.line for one in findings if one.is_fault])
    for moves in verdict.runs:
        found[moves] = True
    return found


def move_near(trace: Trace, point: Floats, way: Floats, reach: float) -> int | None:
    """The move that is seen nearest to a point when looking that way, if any is within reach."""
    across = np.linalg.svd(way[None])[2][1:].T
    tails, steps = (trace.moves[:, :3] - point) @ across, (trace.heads - trace.moves[:, :3]) @ across
    shares = (-(tails * steps).sum(axis=1) / np.maximum((steps * steps).sum(axis=1), 1e-30)).clip(0, 1)
    apart = np.linalg.norm(tails + shares[:, None] * steps, axis=1)
    return int(apart.argmin()) if apart.min(initial=np.inf) <= reach else None


def spread_gouges(distances: Floats, allowed: float, nodes: int) -> Floats:
    """With each gouge so many nodes wide, so that it is still seen when only some nodes are drawn."""
    return np.where(maximum_filter(distances < -allowed, nodes), -np.inf, distances)


def paints(distances: Floats, allowed: float) -> Floats:
    """A colour for each distance from the part, as (..., 3)."""
    bands = np.digitize(distances, np.maximum.accumulate([-allowed, allowed, 0.1, 0.5]))
    return np.asarray(np.array([*colours.BY_DISTANCE.values(), colours.BED])[bands + np.isnan(distances)])


def picture_verdict(verdict: Verdict, report: Report, distances: Floats | None) -> bytes:
    from lomworkbench.export.picture import PictureLines, Shading, stack_picture  # matplotlib takes a second to import

    trace, zero, drawn = verdict.check.trace, verdict.check.zero, []
    for label, colour, width, which in (
        ("Cut", colours.CUT, 0.6, ~trace.is_rapid),
        ("Rapid", colours.RAPID, 0.6, trace.is_rapid),
        ("Fault", colours.FAULT, 3.0, at_fault(verdict)),
    ):
        points, starts = strokes(trace, which)
        if len(points):
            drawn.append(PictureLines(label, colour, width, points - zero, starts, marked=label == "Fault"))
    title = f"{', '.join(verdict.findings)}: {len(report['faults'])} fault(s), {units.lengths_and_time(report)}"
    if distances is None or verdict.removal is None:
        return stack_picture(title, drawn, {"From above": drawn})
    lattice, image = verdict.removal.stock.lattice, paints(distances, verdict.removal.table.allowed)
    image[np.isnan(distances)] = 1
    is_bar = bool(verdict.removal.table.bar)
    shading = Shading(image, lattice.corner - zero[:2] * [1, not is_bar], lattice.cell, colours.BY_DISTANCE)
    if is_bar:
        return stack_picture(title, drawn, {"The bar afterwards, unrolled": []}, shading)
    return stack_picture(title, drawn, {"The stock afterwards": [one for one in drawn if one.marked]}, shading)
