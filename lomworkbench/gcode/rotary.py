"""What a rotary axis adds to the mill's writer: its letter, and feeds that hold on the turning work."""

import numpy as np

from lomworkbench.errors import LomError
from lomworkbench.gcode.settings import ProgramSettings, RotarySettings
from lomworkbench.gcode.spindle import SpindleWriter
from lomworkbench.geometry.arrays import Floats, Ints
from lomworkbench.geometry.cutter.bar import divided
from lomworkbench.toolpath.moves import Motion, Toolpath

LONGEST_TURN = 90.0
"""Of one move, in degrees, so that an axis which takes the shorter way round goes the right one."""

LEAST_FEED = 0.1
"""In the program's units. LinuxCNC moves X and Z no slower than this in G93, and has the rotary axis keep pace."""

CREEP = 0.08
"""The share of the tolerance that X and Z advance by at a time, where they would be too slow for the controller."""


class RotaryWriter(SpindleWriter):
    """In its paths Y is the bar's angle in degrees, and Z counts from the axis."""

    def __init__(self, settings: ProgramSettings, rapid_feed: float, wiring: RotarySettings) -> None:
        super().__init__(settings, rapid_feed)
        self._wiring, self._creep = wiring, CREEP * settings.tolerance / self._step
        self._angle: float | None = None

    def _travel(self, x: str, y: str) -> None:
        if self._angle is None:
            self._angle = 0.0
            self._rapid(f"{self._wiring.rotary_axis}{self.length(0)}")
        if self._wiring.rotary_axis != "Y":
            self._rapid(f"Y{self.length(0)}")
        self._rapid(f"X{x}")

    def moves(self, path: Toolpath, feeds: Floats) -> None:
        """Whole turns are added to the path, so that it begins where the bar is."""
        points = path.points + np.array([0, 360 * round(((self._angle or 0) - path.points[0, 1]) / 360), 0])
        self._angle = float(points[-1, 1])
        if np.abs(points[:, 1]).max() > self.dialect.largest_angle:
            raise LomError(
                f"The bar would turn beyond {self.dialect.largest_angle:,.0f} degrees, which is more than the "
                "controller counts exactly. Use rings instead of the helix, or a larger stepover."
            )
        points, owners = divided(points, np.ceil(np.abs(np.diff(points[:, 1])) / LONGEST_TURN).clip(1).astype(np.int64))
        points[:, 1] = points[:, 1].round(self.dialect.decimals or self._decimals) * self._wiring.rotary_sign
        digits = np.rint(points / [self._step, 10**-self._decimals, self._step])
        motions, feeds = path.motions[owners], np.where(path.motions == Motion.RAPID, np.inf, feeds)[owners]
        digits, owners = self._without_creeping(digits, feeds)
        motions, feeds, steps = motions[owners], feeds[owners], np.diff(digits, axis=0)
        per_minute, is_inverse = feeds / self._lengths(digits), self.dialect.inverse_time and motions.any()
        if self.dialect.inverse_time:
            rates = np.minimum(per_minute, self.dialect.inverse_time)
        else:  # a feed is of X and Z where they move, and otherwise in degrees
            along = np.hypot(steps[:, 0], steps[:, 2])
            rates = np.minimum(per_minute, 1e9) * np.where(along > 0, along, np.abs(steps[:, 1])) / 10**self._decimals
        rates = np.where(motions == Motion.RAPID, self._rapid_feed, rates.clip(0.001))
        letters, order = f"XZ{self._wiring.rotary_axis}".encode(), [0, 2, 1]
        places, named = digits[1:, order].astype(np.int64), steps[:, order] != 0
        self._line("G93" if is_inverse else "")
        self._text.append(
            self._lines(motions, letters, places, named, rates, np.zeros(len(rates)), every_feed=bool(is_inverse))
        )
        self._line("G94" if is_inverse else "")

    def _lengths(self, digits: Floats) -> Floats:
        """Of each move, in mm over the turning work."""
        (dx, turn, dz), radii = np.diff(digits, axis=0).T, (digits[1:, 2] + digits[:-1, 2]) / 2
        lengths = np.sqrt(dx**2 + dz**2 + (radii * np.radians(turn / 10**self._decimals)) ** 2) * self._step
        return np.asarray(np.maximum(lengths, 1e-9))

    def _without_creeping(self, digits: Floats, feeds: Floats) -> tuple[Floats, Ints]:
        """Where X and Z are all but still, a controller that hurries them would spin the bar far too fast.

        They then keep still, but for short spurts. Returns the points, and the move that each new one is of.
        """

        def spurts(digits: Floats, feeds: Floats) -> tuple[Floats, Floats]:
            """How many digits X and Z go, and the share of the move that they need for that."""
            along = np.hypot(*np.diff(digits[:, ::2], axis=0).T)
            slowest = 1.5 * LEAST_FEED * 10**self._decimals * self._lengths(digits) / feeds
            return along, np.divide(along, slowest, out=np.ones(len(along)), where=(along > 0) & (along < slowest))

        along, shares = spurts(digits, feeds)
        digits, owners = divided(digits, np.where(shares < 1, np.ceil(along / self._creep), 1).astype(np.int64))
        digits = np.rint(digits)
        shares = spurts(digits, feeds[owners])[1]
        slow = np.flatnonzero(shares < 1)
        more = np.stack((digits[slow], digits[slow + 1]), axis=1)
        more[..., 1] += np.rint(np.diff(more[..., 1]) * (1 - shares[slow, None]) / 2) * [1, -1]
        digits = np.insert(digits, np.repeat(slow + 1, 2), more.reshape(-1, 3), axis=0)
        return digits, np.repeat(owners, np.where(shares < 1, 3, 1))
