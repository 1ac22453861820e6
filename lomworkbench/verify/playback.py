"""A program at any moment of its run, forwards or backwards."""

import math
from itertools import pairwise

import numpy as np

from lomworkbench.errors import LomError
from lomworkbench.geometry.arrays import Floats
from lomworkbench.progress import Progress, within
from lomworkbench.verify.check import ProgramCheck

NODES = 100_000
"""Of the stock: few enough to draw many times a second."""

SNAPSHOTS = 64


class Playback:
    """The tool is `share` of the way along move `move`."""

    def __init__(self, trial: ProgramCheck, progress: Progress) -> None:
        self.check, self.trace, self.move, self.share = trial, trial.trace, 0, 0.0
        if not len(self.trace):
            raise LomError("The program makes no move, so there is nothing to play.")
        self._times = np.concatenate(([0], np.cumsum(self.trace.seconds)))
        self._steps = np.append(np.flatnonzero(np.diff(self.trace.lines, prepend=0)), len(self.trace))
        self._marks = np.unique(np.linspace(0, len(self.trace), SNAPSHOTS + 1).astype(int))
        self.removal, self._snapshots = None, []
        if trial.table:
            width, depth = np.subtract(trial.table.outline.bounds[2:], trial.table.outline.bounds[:2])
            self.removal = trial.removal(max(math.sqrt(width * depth / NODES), (width + depth) / NODES * 10))
            for first, last in pairwise([0, *self._marks[:-1].tolist()]):
                self.removal.cut(first, last, within(progress, "Cutting the stock", first / len(self.trace)))
                self._snapshots.append(self.removal.stock.heights.copy())
            self.removal.stock.heights[:] = self._snapshots[0]

    @property
    def duration(self) -> float:
        return float(self._times[-1])

    @property
    def seconds(self) -> float:
        return float(self._times[self.move] + self.share * self.trace.seconds[self.move])

    @property
    def is_over(self) -> bool:
        return (self.move, self.share) == (len(self.trace) - 1, 1)

    @property
    def tip(self) -> Floats:
        tail, head = self.trace.moves[self.move].reshape(2, 3)
        return np.asarray(tail + self.share * (head - tail))

    @property
    def angle(self) -> float:
        """Of the bar, in radians."""
        tail, head = self.trace.angles[self.move]
        return float(tail + self.share * (head - tail))

    def seek(self, seconds: float) -> None:
        if not 0 < seconds < self.duration:
            self._go(*((len(self.trace) - 1, 1.0) if seconds > 0 else (0, 0.0)))
            return
        move = int(np.searchsorted(self._times, seconds)) - 1
        self._go(move, min((seconds - self._times[move]) / self.trace.seconds[move], 1.0))

    def step(self, way: int) -> None:
        """To the end of the next line that moves, for 1, or of the last, for -1."""
        place = np.searchsorted(self._steps, self.move + self.share, "right" if way > 0 else "left") - (way < 0)
        end = int(self._steps[min(max(int(place), 0), len(self._steps) - 1)])
        self._go(max(end - 1, 0), float(end > 0))

    def _go(self, move: int, share: float) -> None:
        first, mark = self.move, int(np.searchsorted(self._marks, move, "right")) - 1
        goes_back, self.move, self.share = (move, share) < (self.move, self.share), move, share
        if self.removal is None:
            return
        if goes_back or self._marks[mark] > first:
            first, self.removal.stock.heights[:] = int(self._marks[mark]), self._snapshots[mark]
        self.removal.cut(first, move)
        self.removal.cut_partly(move, share)
