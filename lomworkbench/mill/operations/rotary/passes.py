"""These functions reshape a pass that rests on the part. They only ever raise points, so a safe pass stays safe."""

import numpy as np

from lomworkbench.errors import LomError
from lomworkbench.geometry.arrays import Floats
from lomworkbench.geometry.cutter.bar import divided
from lomworkbench.mill.track import MAX_MOVES
from lomworkbench.translation import tr

EPSILON = 1e-9
"""Differences that are smaller than this come from rounding."""


def between_levels(line: Floats, above: float, level: float, longest_gap: float) -> list[Floats]:
    """Return the pieces of an (n, 3) line that are below the height `above`, raised to at least the height `level`.

    Two pieces are joined along the line if the gap between them is no longer than `longest_gap`.
    """
    line = _with_crossings(line, above)
    line = _with_crossings(line, level)
    line[:, 2] = np.maximum(line[:, 2], level)
    line = _without_needless_points(line)
    wanted_moves = np.flatnonzero(np.minimum(line[:-1, 2], line[1:, 2]) < above - EPSILON)
    distances = np.append(0, np.cumsum(np.linalg.norm(np.diff(line, axis=0), axis=1)))
    gaps = distances[wanted_moves[1:]] - distances[wanted_moves[:-1] + 1]
    breaks = np.flatnonzero(gaps > longest_gap) + 1
    return [line[moves[0] : moves[-1] + 2] for moves in np.split(wanted_moves, breaks) if len(moves)]


def as_stair_steps(line: Floats, errors: Floats) -> Floats:
    """Return the line with each sloping move replaced by level and vertical moves that stay above it.

    `errors` gives, for each move, how far its steps may be from it. A move whose error is 0 is kept as it is.
    """
    run = np.hypot(*np.diff(line[:, :2], axis=0).T)
    rise = np.abs(np.diff(line[:, 2]))
    is_stepped = (errors > 0) & (run > 0) & (rise > 0)
    counts = np.ones(len(run))
    counts[is_stepped] = np.ceil((run * rise)[is_stepped] / (np.hypot(run, rise) * errors)[is_stepped]).clip(1)
    if 2 * counts.sum() > MAX_MOVES:
        raise LomError(
            tr(
                "Cutting the slopes as stair steps needs more than the limit of {limit:,} moves. Raise the tolerance.",
                limit=MAX_MOVES,
            )
        )
    line, owners = divided(line, counts.astype(np.int64))
    moves = np.flatnonzero(is_stepped[owners])
    tails = line[moves]
    heads = line[moves + 1]
    # The corner of each step is above the lower end of its move, at the height of the higher end.
    corners = np.where(heads[:, 2:] > tails[:, 2:], tails, heads)
    corners[:, 2] = np.maximum(tails[:, 2], heads[:, 2])
    return np.insert(line, moves + 1, corners, axis=0)


def _without_needless_points(line: Floats) -> Floats:
    """Remove each point that lies between two level moves in the same direction."""
    steps = np.diff(line, axis=0)
    before = steps[:-1]
    after = steps[1:]
    is_parallel = np.linalg.norm(np.cross(before, after), axis=1) < EPSILON
    is_level = (before[:, 2] == 0) & (after[:, 2] == 0)
    goes_on = (before * after).sum(axis=1) > 0
    is_needless = is_parallel & is_level & goes_on
    return np.asarray(line[np.pad(~is_needless, 1, constant_values=True)])


def _with_crossings(line: Floats, z: float) -> Floats:
    """Return a copy of the line with a point added wherever it crosses the height z."""
    heights = line[:, 2] - z
    changes_side = heights[:-1] * heights[1:] < 0
    ends_are_clear = np.minimum(np.abs(heights[:-1]), np.abs(heights[1:])) > EPSILON
    moves = np.flatnonzero(changes_side & ends_are_clear)
    shares = heights[moves] / (heights[moves] - heights[moves + 1])
    points = line[moves] + (line[moves + 1] - line[moves]) * shares[:, None]
    points[:, 2] = z
    return np.insert(line, moves + 1, points, axis=0)
