"""A toolpath: moves as arrays, in mm."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

from lomworkbench.geometry.arrays import Bools, Codes, Floats, Ints, runs, starts_of
from lomworkbench.geometry.planar.arcs import Fitted


class Motion(IntEnum):
    """Numbered as in G-code."""

    RAPID = 0
    LINE = 1
    CLOCKWISE = 2
    COUNTER_CLOCKWISE = 3


class Role(IntEnum):
    """What a move is for, which decides its feed, its power and its colour."""

    TRAVEL = 0
    CONTOUR = 1
    HATCH = 2
    OUTLINE = 3
    PLUNGE = 4
    RAMP = 5
    RELEASE = 6
    MARK = 7


@dataclass(frozen=True, eq=False)
class Toolpath:
    """Move i runs from `points[i]` to `points[i + 1]`. Arcs turn about Z, by less than a full circle."""

    points: Floats  # (n + 1, 3)
    motions: Codes  # (n,) Motion
    centres: Floats  # (n, 2), for arcs
    roles: Codes  # (n,) Role

    def __len__(self) -> int:
        return len(self.motions)

    def between(self, first: int, last: int) -> "Toolpath":
        """Moves `first` up to but not including `last`."""
        moves = slice(first, last)
        return Toolpath(self.points[first : last + 1], self.motions[moves], self.centres[moves], self.roles[moves])

    def shifted(self, by: Floats) -> "Toolpath":
        return Toolpath(self.points + by, self.motions, self.centres + by[:2], self.roles)

    @property
    def is_arc(self) -> Bools:
        return self.motions >= Motion.CLOCKWISE

    @cached_property
    def radii(self) -> Floats:
        """(n,), 0 for a straight move."""
        return np.where(self.is_arc, np.linalg.norm(self.points[:-1, :2] - self.centres, axis=1), 0.0)

    @cached_property
    def sweeps(self) -> Floats:
        """(n,) radians, positive for counter-clockwise and 0 for a straight move."""
        (ax, ay), (bx, by) = (self.points[:-1, :2] - self.centres).T, (self.points[1:, :2] - self.centres).T
        sign = np.where(self.motions == Motion.CLOCKWISE, -1.0, 1.0)
        sweep = sign * (np.arctan2(sign * (ax * by - ay * bx), ax * bx + ay * by) % (2 * np.pi))
        return np.where(self.is_arc, sweep, 0.0)

    @cached_property
    def lengths(self) -> Floats:
        """(n,) mm."""
        dx, dy, dz = np.diff(self.points, axis=0).T
        return np.asarray(np.hypot(np.where(self.is_arc, self.radii * self.sweeps, np.hypot(dx, dy)), dz))

    def strokes(self, which: Bools, sag: float) -> tuple[Floats, Ints]:
        """The chosen moves as polylines for drawing: (m, 3) points, and where each polyline starts among them."""
        moves = np.flatnonzero(which)
        radii, sweeps = self.radii[moves], self.sweeps[moves]
        chords = np.maximum(np.ceil(np.abs(sweeps) * np.sqrt(radii / (8 * sag))), 1).astype(np.int64)
        opens = np.diff(moves, prepend=-2) > 1
        counts = chords + opens
        each = np.repeat(np.arange(len(moves)), counts)
        share = runs(1 - opens.astype(np.int64), counts) / chords[each]
        tails, heads = self.points[moves[each]], self.points[moves[each] + 1]
        points = tails + share[:, None] * (heads - tails)
        arc = radii[each] > 0
        centres = self.centres[moves[each[arc]]]
        angle = np.arctan2(*(tails[arc, :2] - centres).T[::-1]) + share[arc] * sweeps[each[arc]]
        points[arc, :2] = centres + radii[each[arc], None] * np.stack((np.cos(angle), np.sin(angle)), axis=1)
        starts = starts_of(counts)
        return points, np.append(starts[:-1][opens], starts[-1])


def round_trip(cuts: Fitted, roles: Codes, home: Floats) -> Toolpath:
    """From `home`, a (3,) point, through each cut at that height with rapids between them, and back."""
    flat = np.vstack((home[:2], cuts.points, home[:2]))
    motions = np.array([Motion.CLOCKWISE, Motion.LINE, Motion.COUNTER_CLOCKWISE], np.uint8)[
        np.append(cuts.turns, 0) + 1
    ]
    each_role = np.append(np.repeat(roles, np.diff(cuts.starts)), 0).astype(np.uint8)
    motions[cuts.starts], each_role[cuts.starts] = Motion.RAPID, Role.TRAVEL
    points = np.column_stack((flat, np.full(len(flat), home[2])))
    return Toolpath(points, motions, np.vstack((cuts.centres, (0.0, 0.0))), each_role)


def chain(paths: Sequence[Toolpath]) -> tuple[Toolpath, Ints]:
    """The paths one after another, joined by rapids, and the first move of each; one more closes the list."""
    motions = np.concatenate([part for path in paths for part in ([Motion.RAPID], path.motions)])
    roles = np.concatenate([part for path in paths for part in ([Role.TRAVEL], path.roles)])
    centres = np.concatenate([part for path in paths for part in (np.zeros((1, 2)), path.centres)])
    points = np.concatenate([paths[0].points[:1], *(path.points for path in paths)])
    joined = Toolpath(points, motions.astype(np.uint8), centres, roles.astype(np.uint8))
    return joined, starts_of([len(path) + 1 for path in paths])
