"""The path of a drag knife's holder, whose blade trails behind it like a castor."""

import numpy as np
from numpy.typing import NDArray

from lomworkbench.geometry.arrays import Bools, Floats, Ints
from lomworkbench.toolpath.moves import Motion, Role, Toolpath

Complexes = NDArray[np.complex128]

LEAST_SWIVEL = 0.002
"""A swivel that moves the holder less than this many mm is written as a line, and not as an arc."""

# Each move of the tip becomes up to four moves of the holder, in this order.
_DOWN = 0
_SWIVEL = 1
_MOVE = 2
_UP = 3


def dragged(path: Toolpath, offset: float, lift: float, depths: Floats) -> tuple[Toolpath, Ints]:
    """Return the holder's moves that make the blade's tip follow a path, and the path's move that each belongs to.

    The holder leads the tip by `offset`, and swings round the tip at a corner. A lifted blade keeps its heading, which
    is taken as +X at the start. With a `lift`, the knife travels that far above the path, and goes down by the (n,)
    `depths` to cut.

    Points and headings in the plane are complex numbers here.
    """
    count = len(path)
    has_lift = bool(lift)
    is_cut = path.motions != Motion.RAPID
    previous_is_cut = np.append(False, is_cut[:-1])
    next_is_cut = np.append(is_cut[1:], False)
    places = path.points[:, :2] @ [1, 1j]
    before, at_start, at_end = _headings(path, places, is_cut)
    swing = offset * np.abs(at_start - before)

    # These tables have a row for each move of the tip, and a column for each of the holder's four moves.
    down_ends = places[:-1] + offset * before
    swivel_ends = places[:-1] + offset * at_start
    move_ends = places[1:] + offset * at_end * (is_cut | next_is_cut)
    ends = np.column_stack((down_ends, swivel_ends, move_ends, move_ends))

    is_down = is_cut[:, None] & (np.arange(4) < _UP)
    cutting_heights = -depths[:, None] * has_lift  # Without a lift, the knife stays at the path's own height.
    heights = path.points[1:, 2:] + np.where(is_down, cutting_heights, lift)

    turns_right = (at_start * before.conj()).imag < 0
    swivels = np.where(turns_right, Motion.CLOCKWISE, Motion.COUNTER_CLOCKWISE)
    swivels[swing < LEAST_SWIVEL] = Motion.LINE
    motions = np.column_stack((np.full(count, Motion.LINE), swivels, path.motions, np.full(count, Motion.RAPID)))

    is_needed = np.empty((count, 4), bool)
    is_needed[:, _DOWN] = has_lift & is_cut & ~previous_is_cut
    is_needed[:, _SWIVEL] = is_cut & (swing > 1e-9)
    is_needed[:, _MOVE] = True
    is_needed[:, _UP] = has_lift & is_cut & ~next_is_cut

    owners, kinds = np.nonzero(is_needed)
    start = path.points[0] + (0, 0, lift)
    end_points = np.column_stack((ends[is_needed].real, ends[is_needed].imag, heights[is_needed]))
    centres = np.where(kinds[:, None] == _SWIVEL, path.points[owners, :2], path.centres[owners])
    roles = np.where(kinds == _UP, Role.TRAVEL.value, path.roles[owners])
    return Toolpath(np.vstack((start, end_points)), motions[is_needed].astype(np.uint8), centres, roles), owners


def _headings(path: Toolpath, places: Complexes, is_cut: Bools) -> tuple[Complexes, Complexes, Complexes]:
    """Return the blade's heading before each move, at its start and at its end, as complex numbers of length 1."""
    centres = path.centres @ [1, 1j]
    steps = np.diff(places)
    start_tangents = np.where(path.is_arc, 1j * path.sweeps * (places[:-1] - centres), steps)
    end_tangents = np.where(path.is_arc, 1j * path.sweeps * (places[1:] - centres), steps)
    # Only a cut that moves in the plane steers the blade. Before the first one, the index -1 selects the appended +X.
    steers = is_cut & (np.abs(start_tangents) > 1e-9)
    last_steering = np.maximum.accumulate(np.where(steers, np.arange(len(path)), -1))
    at_end = np.append(np.exp(1j * np.angle(end_tangents)), 1)[last_steering]
    before = np.append(1, at_end[:-1])
    at_start = np.where(steers, np.exp(1j * np.angle(start_tangents)), before)
    return before, at_start, at_end
