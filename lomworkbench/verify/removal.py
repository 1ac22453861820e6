"""Cut the stock with a program's moves, and hold them against the part."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import pairwise

import numpy as np
import shapely

from lomworkbench.errors import LomError
from lomworkbench.figures import LeftoverFigures
from lomworkbench.geometry.arrays import Bools, Floats, Ints
from lomworkbench.geometry.cutter.bar import Bar
from lomworkbench.geometry.cutter.dropcutter import DropCutter
from lomworkbench.geometry.cutter.shape import Assembly, Cutter
from lomworkbench.geometry.mesh.distance import distances
from lomworkbench.geometry.mesh.triangles import Mesh
from lomworkbench.geometry.planar.polylines import Region
from lomworkbench.progress import Progress, silent, within
from lomworkbench.units import spot
from lomworkbench.verify.gouges import gouge_depth, gouging
from lomworkbench.verify.heightmap import HeightMap, Hit
from lomworkbench.verify.rules import MOST_OF_A_KIND
from lomworkbench.verify.trace import Trace

NODES = 1_000_000
VISITS = 1e8
"""A check's height map has up to so many nodes, unless the moves would then pass over more than so many."""

COARSEST = 0.25
"""Of its cells, as a share of the smallest tool's radius."""

ROUGHED = 0.3
"""What roughing is taken to have left above the part, in mm."""

_HITS = {
    Hit.RAPID: "is a rapid through the stock",
    Hit.SHANK: "rubs the shank on the stock: the tool cuts only {0.length:g} mm deep",
    Hit.HOLDER: "runs the holder into the stock: the tool sticks out only {0.stick_out:g} mm",
}


@dataclass(frozen=True, eq=False)
class CheckSetup:
    """What is on the machine's table and in its spindle, in the model's coordinates."""

    outline: Region  # of the stock
    top: float
    base: float
    tools: Mapping[int, Assembly]  # by their numbers; 0 stands for all the others
    allowed: float  # how far a tool may go into the part's triangles
    part: tuple[Mesh, DropCutter] | None = None
    roughed: int | None = None  # the stock is taken as roughed from this stage on
    engraving: frozenset[int] = frozenset()  # the stages that are meant to cut into the part
    earlier: tuple[bytes, ...] = ()  # programs that have cut the stock already
    bar: Bar | None = None  # if the stock turns; the outline, the top and the base are then of it unrolled

    def holding(self, bar: Bar) -> "CheckSetup":
        outline = shapely.box(bar.ends[0], 0, bar.ends[1], 2 * math.pi * bar.radius)
        return replace(self, outline=outline, top=bar.radius, base=0.0, bar=bar)

    def tool(self, number: int) -> Assembly:
        if (tool := self.tools.get(number, self.tools.get(0))) is None:
            name = f"T{number}" if number else "its tool"
            raise LomError(f"The program does not say what {name} is. Give the tool, such as flat:6.")
        return tool


class Removal:
    def __init__(self, table: CheckSetup, trace: Trace, earlier: Trace | None, cell: float) -> None:
        self.table, self.trace = table, trace
        self.stock = self._new_stock(cell)
        self._earlier, self._ready = earlier, earlier is None
        self._roughed = -1 if table.roughed is None else int(np.searchsorted(trace.stages, table.roughed))

    def cut(self, first: int, last: int, progress: Progress = silent) -> Bools:
        """By those moves. Returns what they hit, as (n, len(Hit))."""
        if self._earlier and not self._ready:
            self._cut(self._earlier, 0, len(self._earlier), progress)
        self._ready = True
        if not first <= self._roughed < last:
            return self._cut(self.trace, first, last, progress)
        before = self._cut(self.trace, first, self._roughed, progress)
        self._rough()
        return np.vstack((before, self._cut(self.trace, self._roughed, last, progress)))

    def cut_partly(self, move: int, share: float) -> None:
        part = self.trace.moves[move].copy()
        for tail, head in ((0, 3), (1, 4), (2, 5), (6, 7))[: len(part) // 2]:
            part[head] = part[tail] + share * (part[head] - part[tail])
        if part[2::3].min() < self.table.top:
            self.stock.cut(self.table.tool(self.trace.tools[move]), part[None], np.zeros(1, bool), 0, silent)

    def faults(self, progress: Progress) -> Iterator[tuple[Ints, str]]:
        """Cut by all moves. Gives each run of them that is at fault, and what is wrong with it."""
        trace, table = self.trace, self.table
        hits = self.cut(0, len(trace), progress)
        for hit, text in _HITS.items():
            for moves, more in self._runs(hits[:, hit]):
                yield moves, text.format(table.tool(trace.tools[moves[0]])) + more
        if table.part is None:
            return
        gouges, tick = np.zeros(len(trace), bool), within(progress, "Looking for gouges", 0.0)
        for number in np.unique(trace.tools[~trace.is_rapid | (trace.heads[:, 2] < table.top)]):
            some = (trace.tools == number) & ~np.isin(trace.stages, list(table.engraving))
            gouges[some] = self._gouging(table.tool(number).gouger, trace.moves[some], table.allowed, tick)
        for moves, more in self._runs(gouges):
            deeper = partial(self._gouging, table.tool(trace.tools[moves[0]]).gouger, progress=tick)
            depth = gouge_depth(deeper, trace.moves[moves], max(table.top, float(table.part[0].points[:, 2].max())))
            yield moves, f"gouges the part by {depth:.3f} mm{more}"

    @cached_property
    def part_heights(self) -> Floats:
        """Of its top at each node; -inf beside it."""
        lattice = self.stock.lattice
        if self.table.part is None:
            return np.full(lattice.shape, -np.inf)
        return self.table.part[1].drop(Cutter(1e-6, 1e-6), lattice.nodes).reshape(lattice.shape)

    def distances(self, progress: Progress) -> Floats:
        """From the stock's top at each node to the part: negative inside it, and NaN where there is neither."""
        stock, over = self.stock, np.isfinite(self.part_heights)
        there = stock.inside & (over | (stock.heights > stock.base + self.table.allowed))
        found = np.full(there.shape, np.nan)
        if self.table.part is not None:
            mesh, heights = self.table.part[0], np.maximum(stock.heights[there], stock.base)
            points = stock.in_space(np.column_stack((stock.lattice.nodes[there.ravel()], heights)))
            signs = np.where(heights < self.part_heights[there], -1, 1)
            found[there] = signs * distances(
                mesh.points[mesh.triangles], points, progress, round_x=bool(self.table.bar)
            )
        return found

    def left(self, distances: Floats, zero: Floats) -> LeftoverFigures:
        """The figures of what still stands over the part."""
        over = np.isfinite(self.part_heights) & self.stock.inside
        thickest = np.where(over, distances, -1.0)
        node = np.unravel_index(thickest.argmax(), over.shape)
        lattice = self.stock.lattice
        return {
            "volume": round(self._volume(over), 3),
            "thickest": round(max(float(thickest[node]), 0.0), 4),
            "at": self._spot(lattice.corner + lattice.cell * np.array(node), zero),
        }

    def _new_stock(self, cell: float) -> HeightMap:
        return HeightMap(self.table.outline, self.table.top, cell, self.table.base)

    def _rough(self) -> None:
        np.minimum(self.stock.heights, np.maximum(self.part_heights + ROUGHED, self.table.base), out=self.stock.heights)

    def _gouging(self, cutter: Cutter, moves: Floats, deeper: float, progress: Progress) -> Bools:
        assert self.table.part is not None
        return gouging(self.table.part[1], cutter, moves, deeper, progress)

    def _volume(self, over: Bools) -> float:
        return float((self.stock.heights[over] - self.part_heights[over]).clip(0).sum()) * self.stock.lattice.cell**2

    def _spot(self, place: Floats, zero: Floats) -> str:
        return spot(*(place - zero[:2]))

    def _cut(self, trace: Trace, first: int, last: int, progress: Progress) -> Bools:
        hits = np.zeros((last - first, len(Hit)), bool)
        changes = first + 1 + np.flatnonzero(np.diff(trace.tools[first:last]))
        for start, end in pairwise([first, *changes.tolist(), last]):
            if (moves := trace.moves[start:end])[:, 2::3].min(initial=np.inf) < self.table.top:
                tool, rapids = self.table.tool(trace.tools[start]), trace.is_rapid[start:end]
                hits[start - first : end - first] = self.stock.cut(tool, moves, rapids, self.table.allowed, progress)
        return hits

    def _runs(self, which: Bools) -> Iterator[tuple[Ints, str]]:
        """The first few runs of moves on neighbouring lines, and what is to be said of the rest."""
        trace, moves = self.trace, np.flatnonzero(which)
        turns = np.cumsum(np.diff(trace.lines, prepend=0) != 0)[moves]
        breaks = np.flatnonzero((np.diff(turns) > 1) | (np.diff(trace.tools[moves]) != 0)) + 1
        for count, run in enumerate(np.split(moves, breaks[:MOST_OF_A_KIND])[:MOST_OF_A_KIND], 1):
            if len(run):
                first, last = trace.lines[run[[0, -1]]]
                others = len(breaks) + 1 - count if count == MOST_OF_A_KIND else 0
                yield (
                    run,
                    f", up to line {last}" * bool(last != first) + f", and in {others:,} more places" * bool(others),
                )


def cell_for(table: CheckSetup, trace: Trace, nodes: int = NODES) -> float:
    """As fine as a check has time for."""
    moves = trace.moves[trace.moves[:, 2::3].min(axis=1, initial=np.inf) < table.top]
    left, front, right, back = table.outline.bounds
    radii = [tool.cutter.radius for tool in table.tools.values()] or [1.0]
    lengths = np.hypot(*(moves[:, 3:5] - moves[:, :2]).T).clip(0, right - left + back - front)
    swept = len(moves) * math.pi * max(radii) ** 2 + 2 * max(radii) * float(lengths.sum())
    finest = max(math.sqrt((right - left) * (back - front) / nodes), (right - left + back - front) / nodes * 10)
    return float(min(max(finest, math.sqrt(swept / VISITS)), COARSEST * min(radii)))
