"""Reshape a pass that rides on the part. A point is only ever raised, so a safe pass stays safe."""

import numpy as np

from lomworkbench.errors import LomError
from lomworkbench.geometry.arrays import Floats
from lomworkbench.geometry.cutter.bar import divided
from lomworkbench.mill.track import MAX_MOVES

FLUSH = 1e-9


def between_levels(line: Floats, above: float, level: float, longest_gap: float) -> list[Floats]:
    """The stretches of an (n, 3) line that are under `above`, held up to `level`. Shorter gaps are followed."""
    line = _with_crossings(_with_crossings(line, above), level)
    line[:, 2] = np.maximum(line[:, 2], level)
    steps = np.diff(line, axis=0)
    straight = (np.linalg.norm(np.cross(steps[:-1], steps[1:]), axis=1) < FLUSH) & (steps[1:, 2] == 0)
    straight &= (steps[:-1, 2] == 0) & ((steps[:-1] * steps[1:]).sum(axis=1) > 0)
    line = line[np.pad(~straight, 1, constant_values=True)]
    wanted = np.flatnonzero(np.minimum(line[:-1, 2], line[1:, 2]) < above - FLUSH)
    along = np.append(0, np.cumsum(np.linalg.norm(np.diff(line, axis=0), axis=1)))
    breaks = np.flatnonzero(along[wanted[1:]] - along[wanted[:-1] + 1] > longest_gap) + 1
    return [line[run[0] : run[-1] + 2] for run in np.split(wanted, breaks) if len(run)]


def in_stairs(line: Floats, errors: Floats) -> Floats:
    """With each sloping move made of level and upright ones that stand off it by its error; none for an error of 0."""
    run, rise = np.hypot(*np.diff(line[:, :2], axis=0).T), np.abs(np.diff(line[:, 2]))
    sloping = (errors > 0) & (run > 0) & (rise > 0)
    counts = np.ones(len(run))
    counts[sloping] = np.ceil((run * rise)[sloping] / (np.hypot(run, rise) * errors)[sloping]).clip(1)
    if 2 * counts.sum() > MAX_MOVES:
        raise LomError(f"The stairs need more than the limit of {MAX_MOVES:,} moves. Raise the tolerance.")
    line, owners = divided(line, counts.astype(np.int64))
    moves = np.flatnonzero(sloping[owners])
    tails, heads = line[moves], line[moves + 1]
    corners = np.where(heads[:, 2:] > tails[:, 2:], tails, heads)
    corners[:, 2] = np.maximum(tails[:, 2], heads[:, 2])
    return np.insert(line, moves + 1, corners, axis=0)


def _with_crossings(line: Floats, z: float) -> Floats:
    over = line[:, 2] - z
    moves = np.flatnonzero((over[:-1] * over[1:] < 0) & (np.minimum(np.abs(over[:-1]), np.abs(over[1:])) > FLUSH))
    points = line[moves] + (line[moves + 1] - line[moves]) * (over[moves] / (over[moves] - over[moves + 1]))[:, None]
    points[:, 2] = z
    return np.insert(line, moves + 1, points, axis=0)
