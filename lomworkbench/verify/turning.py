"""Cut a turning bar with a program's moves, and hold them against the part."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from lomworkbench.geometry.arrays import Bools, Floats, Ints
from lomworkbench.geometry.cutter.rotary_dropcutter import RotaryDropCutter
from lomworkbench.geometry.cutter.shape import Cutter
from lomworkbench.progress import Progress
from lomworkbench.verify.gouges import thinner
from lomworkbench.verify.radialmap import RadialMap
from lomworkbench.verify.removal import COARSEST, NODES, ROUGHED, CheckSetup, Removal
from lomworkbench.verify.trace import Trace

GRAZE = 0.001
"""A gouge may be so much deeper than is allowed, in mm, before it is sure to be found."""

VISITS = 4e8
"""The cells grow until the stamps pass over no more nodes than this."""


class BarRemoval(Removal):
    """Its table is the bar unrolled, and its moves are the machine's own, from the axis, with their angles."""

    def __init__(self, table: CheckSetup, trace: Trace, earlier: Trace | None, cell: float) -> None:
        assert table.bar is not None
        self._bar = table.bar
        super().__init__(table, self._upright(trace), earlier and self._upright(earlier), cell)

    def _new_stock(self, cell: float) -> RadialMap:
        return RadialMap(self._bar, cell)

    def _upright(self, trace: Trace) -> Trace:
        return replace(trace, moves=np.hstack((trace.upright(self._bar.axis), trace.angles)))

    def faults(self, progress: Progress) -> Iterator[tuple[Ints, str]]:
        moves, reach = self.trace.moves, np.zeros(len(self.trace))
        for number in np.unique(self.trace.tools[~self.trace.is_rapid]):
            reach[self.trace.tools == number] = self.table.tool(number).cutter.radius - self.table.allowed
        xs, (first, last) = moves[:, [0, 3]], self._bar.free
        outside = (xs.min(axis=1) - reach < first) | (xs.max(axis=1) + reach > last)
        for run, more in self._runs(outside & (moves[:, [2, 5]].min(axis=1) < self.table.top + self._bar.radius / 10)):
            yield run, f"goes into the keep-out at the chuck or the tailstock{more}"
        yield from super().faults(progress)

    @cached_property
    def _spit(self) -> RotaryDropCutter:
        assert self.table.part is not None
        mesh = self.table.part[0]
        return RotaryDropCutter(mesh.points[mesh.triangles] - self._bar.axis, GRAZE)

    def _gouging(self, cutter: Cutter, moves: Floats, deeper: float, progress: Progress) -> Bools:
        thin, raised = thinner(cutter, deeper)
        up = np.array([0, 0, raised, 0])
        return self._spit.meets(thin, moves[:, [0, 1, 2, 6]] + up, moves[:, [3, 4, 5, 7]] + up, progress)

    def _rough(self) -> None:
        np.minimum(self.stock.heights, self.part_heights + ROUGHED, out=self.stock.heights, where=self.part_heights > 0)

    @cached_property
    def part_heights(self) -> Floats:
        lattice = self.stock.lattice
        if self.table.part is None:
            return np.full(lattice.shape, -np.inf)
        radii = self._spit.drop(Cutter(1e-6, 1e-6), lattice.nodes * [1, self._spit.radius / self._bar.radius], 0.0)
        return np.where(radii > 0, radii, -np.inf).reshape(lattice.shape)

    def _volume(self, over: Bools) -> float:
        extra = (self.stock.heights[over] ** 2 - self.part_heights[over] ** 2).clip(0)
        return float(extra.sum()) * self.stock.lattice.cell**2 / (2 * self._bar.radius)

    def _spot(self, place: Floats, zero: Floats) -> str:
        return f"X {place[0] - zero[0]:.1f}, {math.degrees(place[1] / self._bar.radius):.0f} degrees"


def bar_cell_for(table: CheckSetup, trace: Trace) -> float:
    """As fine as a check has time for."""
    radii = [tool.cutter.radius for tool in table.tools.values()] or [1.0]
    cuts = trace.moves[~trace.is_rapid]
    length = float(np.linalg.norm(cuts[:, 3:] - cuts[:, :3], axis=1).sum())
    coarse = max((6 * max(radii) ** 2 * length / VISITS) ** (1 / 3), max(radii) * math.sqrt(6 * len(cuts) / VISITS))
    return float(min(max(math.sqrt(table.outline.area / NODES), coarse), COARSEST * min(radii)))
