"""Lay down a mill's moves, one after another."""

import math

import numpy as np

from lomworkbench.errors import LomError
from lomworkbench.geometry.arrays import Floats
from lomworkbench.geometry.planar.arcs import Fitted, fit_arcs
from lomworkbench.geometry.planar.line import SAME, Line
from lomworkbench.geometry.planar.polylines import from_lines
from lomworkbench.toolpath.moves import Motion, Role, Toolpath

MAX_MOVES = 5_000_000
MAX_LEVELS = 5_000

STEEP = math.tan(math.radians(60))

_MOTIONS = np.array([Motion.CLOCKWISE, Motion.LINE, Motion.COUNTER_CLOCKWISE], np.uint8)


class Stroke:
    """A line as few lines and arcs, to be cut at any height."""

    def __init__(self, fitted: Fitted) -> None:
        self.start, self.points, self.centres = fitted.points[0], fitted.points[1:], fitted.centres[1:]
        self.motions = _MOTIONS[fitted.turns[1:] + 1]
        flat = Toolpath(np.pad(fitted.points, ((0, 0), (0, 1))), self.motions, self.centres, self.motions)
        self.shares = np.cumsum(flat.lengths) / max(flat.lengths.sum(), 1e-30)

    @classmethod
    def along(cls, line: Line, tolerance: float) -> "Stroke":
        return cls(fit_arcs(from_lines([line.points]), tolerance))

    @classmethod
    def circle(cls, centre: Floats, start: Floats, turn: int) -> "Stroke":
        points = np.array([start, 2 * centre - start, start])
        return cls(Fitted(points, np.array([centre] * 3), np.full(3, turn), np.array([0, 3])))


class Track:
    def __init__(self, clearance: float, gap: float, home: Floats) -> None:
        """`clearance` is the height of travel, and `gap` how far above material a rapid stops."""
        self._clearance, self._gap = clearance, gap
        self._pieces: list[Floats] = []  # rows of x, y, z, the centre's x and y, the motion and the role
        self._count = 0
        self.xy, self.z = home, clearance

    def __bool__(self) -> bool:
        return bool(self._pieces)

    def travel(self, xy: Floats, material: float) -> None:
        """Over the top to a place where nothing is left above the height `material`, and down to just above that."""
        if self:
            self.rapid(self._clearance)
        self._add(np.array([[*xy, self._clearance, 0, 0, Motion.RAPID, Role.TRAVEL]]))
        self.rapid(min(material + self._gap, self._clearance))

    def reach(self, point: Floats, material: float) -> None:
        """Travel, and feed down to a (3,) point. Whatever stands above it is met at feed and not at rapid."""
        self.travel(point[:2], max(material, point[2]))
        self._straight(self.xy, min(self.z, point[2] + self._gap), Motion.LINE, Role.CONTOUR)
        self.feed(float(point[2]))

    def trace(self, points: Floats) -> None:
        """Through (n, 3) points. A move that falls steeply is a plunge."""
        steps = np.diff(points, axis=0, prepend=[[*self.xy, self.z]])
        rows = np.zeros((len(points), 7))
        rows[:, :3], rows[:, 5] = points, Motion.LINE
        rows[:, 6] = np.where(-steps[:, 2] > STEEP * np.hypot(*steps[:, :2].T), Role.PLUNGE, Role.CONTOUR)
        self._add(rows)

    def rapid(self, z: float) -> None:
        self._straight(self.xy, z, Motion.RAPID, Role.TRAVEL)

    def feed(self, z: float) -> None:
        self._straight(self.xy, z, Motion.LINE, Role.PLUNGE if z < self.z else Role.CONTOUR)

    def link(self, xy: Floats) -> None:
        self._straight(xy, self.z, Motion.LINE, Role.CONTOUR)

    def cut(self, stroke: Stroke, down_to: float | None = None) -> None:
        """Level, or sinking evenly. The tool must be at the stroke's start."""
        if math.dist(self.xy, stroke.start) > 10 * SAME:
            raise AssertionError("a stroke begins where the tool is not")
        rows = np.empty((len(stroke.points), 7))
        rows[:, :2], rows[:, 3:5], rows[:, 5] = stroke.points, stroke.centres, stroke.motions
        rows[:, 2], rows[:, 6] = self.z, Role.CONTOUR
        if down_to is not None:
            rows[:, 2], rows[:, 6] = down_to + (1 - stroke.shares) * (self.z - down_to), Role.RAMP
            rows[-1, 2] = down_to
        self._add(rows)

    def toolpath(self) -> Toolpath:
        self.rapid(self._clearance)
        rows = np.concatenate(self._pieces)
        return Toolpath(
            rows[:, :3].copy(), rows[1:, 5].astype(np.uint8), rows[1:, 3:5].copy(), rows[1:, 6].astype(np.uint8)
        )

    def _straight(self, xy: Floats, z: float, motion: Motion, role: Role) -> None:
        if abs(z - self.z) > SAME or math.dist(xy, self.xy) > SAME:
            self._add(np.array([[*xy, z, 0, 0, motion, role]]))

    def _add(self, rows: Floats) -> None:
        self._pieces.append(rows)
        self._count += len(rows)
        self.xy, self.z = rows[-1, :2], float(rows[-1, 2])
        if self._count > MAX_MOVES:
            raise LomError(f"The operation needs more than {MAX_MOVES:,} moves. Raise the stepover or the stepdown.")


def levels(top: float, bottom: float, stepdown: float) -> list[float]:
    """Evenly spaced heights below `top`, the last of them `bottom`."""
    count = max(1, math.ceil((top - bottom) / stepdown - 1e-6))
    if count > MAX_LEVELS:
        raise LomError(
            f"A stepdown of {stepdown:g} mm makes {count:,} levels, and the limit is {MAX_LEVELS:,}. Raise it."
        )
    return [bottom + (top - bottom) * k / count for k in reversed(range(count))]
