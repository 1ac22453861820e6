"""Estimate how long moves take on a machine that has to speed up and slow down. They are planned as GRBL plans them.

Each move gets a top speed, and a limit on its entry speed from the corner before it. A backward pass lowers the entry
speeds so that the machine can always brake in time. A forward pass lowers them to what it can reach, and times each
move as speeding up, cruising and slowing down.
"""

import math
from typing import Protocol

import numpy as np

from lomworkbench.figures import Report
from lomworkbench.geometry.arrays import Bools, Floats
from lomworkbench.geometry.kernels import kernel
from lomworkbench.toolpath.moves import Motion, Role, Toolpath


class Drives(Protocol):
    """The limits of a machine's drives.

    Feed rates are in mm/min, and 0 means no limit. Accelerations are in mm/s2. `cornering` is GRBL's junction
    deviation, in mm.
    """

    @property
    def max_feed(self) -> float: ...
    @property
    def max_feed_z(self) -> float: ...
    @property
    def acceleration(self) -> float: ...
    @property
    def acceleration_z(self) -> float: ...
    @property
    def cornering(self) -> float: ...


def path_figures(path: Toolpath, feeds: Floats, drives: Drives) -> Report:
    """Return the figures that every report has: the length of the cuts, the length of the travel, and the time."""
    is_travel = path.roles == Role.TRAVEL
    return {
        "cut_length": round(float(path.lengths[~is_travel].sum()), 3),
        "air_length": round(float(path.lengths[is_travel].sum()), 3),
        "seconds": round(float(path_seconds(path, feeds, drives)), 3),
    }


def path_seconds(path: Toolpath, feeds: Floats, drives: Drives) -> float:
    """Return the seconds that a toolpath takes at (n,) feed rates in mm/min. It starts and ends at rest."""
    arcs = np.flatnonzero(path.is_arc)
    steps = np.diff(path.points, axis=0)
    headings = np.stack((steps, steps))
    for end in (0, 1):
        # An arc heads at a right angle to its radius.
        spokes = (path.points[arcs + end, :2] - path.centres[arcs]) * path.sweeps[arcs, None]
        headings[end, arcs, 0] = -spokes[:, 1]
        headings[end, arcs, 1] = spokes[:, 0]
    stops = np.diff(path.motions == Motion.RAPID, prepend=False)
    return float(move_seconds(path.lengths, headings, path.radii, feeds, stops, drives).sum())


def move_seconds(lengths: Floats, ways: Floats, radii: Floats, feeds: Floats, stops: Bools, drives: Drives) -> Floats:
    """Return the seconds that each of n moves takes.

    `ways` has the shape (2, n, 3), and holds each move's heading at its start and at its end. `radii` are 0 for
    straight moves, and `stops` marks the moves that begin at rest.
    """
    max_speed = (drives.max_feed or math.inf) / 60
    max_speed_z = (drives.max_feed_z or math.inf) / 60
    limits = map(float, (max_speed, max_speed_z, drives.acceleration, drives.acceleration_z, drives.cornering))
    return _seconds(lengths, np.ascontiguousarray(ways), radii, feeds / 60, stops, *limits)


@kernel
def _seconds(
    lengths: Floats, headings: Floats, radii: Floats, speeds: Floats, stops: Bools,
    max_speed: float, max_speed_z: float, max_acceleration: float, max_acceleration_z: float, deviation: float,
) -> Floats:  # fmt: skip
    """Return the seconds of each move. Planned speeds are kept squared, as they then change evenly with distance."""
    count = len(lengths)
    top_speeds = np.zeros(count)
    entry_speeds = np.zeros(count + 1)
    accelerations = np.ones(count)
    # These are the heading and the top speed of the last move that went anywhere.
    previous_x = previous_y = previous_z = 0.0
    previous_top = 0.0
    for move in range(count):
        if stops[move]:
            previous_top = 0.0
        x = headings[0, move, 0]
        y = headings[0, move, 1]
        z = headings[0, move, 2]
        size = math.sqrt(x * x + y * y + z * z)
        if lengths[move] == 0 or size == 0 or speeds[move] <= 0:
            entry_speeds[move] = previous_top
            continue
        level_share = max(math.hypot(x, y) / size, 1e-12)
        vertical_share = max(abs(z) / size, 1e-12)
        accelerations[move] = min(max_acceleration / level_share, max_acceleration_z / vertical_share)
        speed = min(speeds[move], max_speed / level_share, max_speed_z / vertical_share)
        arc_limit = max_acceleration * radii[move]
        if arc_limit == 0:  # The move is straight.
            arc_limit = np.inf
        top_speeds[move] = min(speed**2, arc_limit)
        # The machine takes a corner as fast as it could take an arc that misses the corner by the deviation.
        turn_cosine = (x * previous_x + y * previous_y + z * previous_z) / size
        half_turn_cosine = math.sqrt(max(1 + turn_cosine, 0.0) / 2)
        corner_limit = np.inf
        if half_turn_cosine < 1 - 1e-9:
            corner_limit = accelerations[move] * deviation * half_turn_cosine / (1 - half_turn_cosine)
        entry_speeds[move] = min(previous_top, top_speeds[move], corner_limit)
        previous_top = top_speeds[move]
        end_x = headings[1, move, 0]
        end_y = headings[1, move, 1]
        end_z = headings[1, move, 2]
        end_size = max(math.sqrt(end_x * end_x + end_y * end_y + end_z * end_z), 1e-30)
        previous_x = end_x / end_size
        previous_y = end_y / end_size
        previous_z = end_z / end_size

    for move in range(count - 1, -1, -1):
        braking_limit = entry_speeds[move + 1] + 2 * accelerations[move] * lengths[move]
        entry_speeds[move] = min(entry_speeds[move], braking_limit)

    seconds = np.zeros(count)
    for move in range(count):
        most_gained = 2 * accelerations[move] * lengths[move]
        at_entry = entry_speeds[move]
        at_exit = min(entry_speeds[move + 1], at_entry + most_gained)
        entry_speeds[move + 1] = at_exit
        peak = min(top_speeds[move], (at_entry + at_exit + most_gained) / 2)
        if peak > 0:
            cruise_length = lengths[move] - (2 * peak - at_entry - at_exit) / (2 * accelerations[move])
            ramp_seconds = (2 * math.sqrt(peak) - math.sqrt(at_entry) - math.sqrt(at_exit)) / accelerations[move]
            seconds[move] = ramp_seconds + cruise_length / math.sqrt(peak)
    return seconds
