"""Coin nodes that draw a program: its moves, the tool, and the stock as it is cut."""

import math
from typing import TYPE_CHECKING, Any

from pivy import coin

from lomworkbench import colours
from lomworkbench.gui.scenes.plan import coloured, unlit

if TYPE_CHECKING:
    from lomworkbench.geometry.arrays import Floats
    from lomworkbench.geometry.cutter.shape import Assembly
    from lomworkbench.verify.check import Verdict
    from lomworkbench.verify.heightmap import HeightMap
    from lomworkbench.verify.trace import Trace

SIDES = 32
"""Of a drawn tool."""

MOST_MOVES = 1_000_000
"""Of one kind, in a backplot. Beyond that, neighbouring moves are drawn as one."""


class Moves:
    """Some of a trace's moves. If `bold`, they are in front of everything, and may have dots at their ends."""

    def __init__(
        self, colour: tuple[float, float, float], width: float, *, bold: bool = False, dots: bool = True
    ) -> None:
        self.root = unlit(coin.SoAnnotation() if bold else coin.SoSeparator())
        self._lines = coloured(self.root, colour, width)
        self._dots = coin.SoCoordinate3()
        self._dots.point.setNum(0)
        self._dotted = bold and dots
        if self._dotted:
            style = coin.SoDrawStyle()
            style.pointSize = 3 * width
            for node in (style, self._dots, coin.SoPointSet()):
                self.root.addChild(node)

    def draw(self, trace: "Trace | None", which: Any = None) -> None:
        self._dots.point.setNum(0)
        if trace is None:
            self._lines.set([], [])
            return
        from lomworkbench.verify.drawing import strokes

        points, starts = strokes(trace, which, MOST_MOVES)
        self._lines.set(points.tolist(), (starts[1:] - starts[:-1]).tolist())
        if len(points) and self._dotted:
            self._dots.point.setValues(0, len(starts) - 1, points[starts[1:] - 1].tolist())


class Backplot:
    def __init__(self) -> None:
        self.root = coin.SoSeparator()
        self._kinds = Moves(colours.CUT, 1.5), Moves(colours.RAPID, 1), Moves(colours.FAULT, 3, bold=True)
        for one in self._kinds:
            self.root.addChild(one.root)

    def draw(self, verdict: "Verdict | None") -> None:
        if verdict is None:
            for one in self._kinds:
                one.draw(None)
            return
        from lomworkbench.verify.drawing import at_fault

        trace = verdict.check.trace
        for one, which in zip(self._kinds, (~trace.is_rapid, trace.is_rapid, at_fault(verdict)), strict=True):
            one.draw(trace, which)


class _Sheet:
    """A grid of points, lit from both sides."""

    def __init__(self, name: str) -> None:
        self.root, self._grid, self.vertices = coin.SoSeparator(), coin.SoQuadMesh(), coin.SoVertexProperty()
        self.root.setName(name)
        hints, pick, paint = coin.SoShapeHints(), coin.SoPickStyle(), coin.SoMaterial()
        hints.vertexOrdering, pick.style = coin.SoShapeHints.COUNTERCLOCKWISE, coin.SoPickStyle.UNPICKABLE
        paint.emissiveColor.setValue(0.12, 0.12, 0.12)
        self.vertices.materialBinding = coin.SoVertexProperty.PER_VERTEX
        self._grid.vertexProperty, self._shown = self.vertices, coin.SoSwitch()
        self._shown.addChild(self._grid)
        self.place = coin.SoTransform()
        for node in (hints, pick, paint, self.place, self._shown):
            self.root.addChild(node)
        self._last: Any = None

    def clear(self) -> None:
        self._shown.whichChild, self._last = coin.SO_SWITCH_NONE, None

    def set(self, points: "Floats", paints: "Floats") -> None:
        """Each is (rows, columns, 3). Only the rows that have changed are handed to Coin."""
        import numpy as np

        packed, rows = np.rint(255 * paints).astype(np.int64) @ [1 << 24, 1 << 16, 1 << 8] | 255, np.arange(len(points))
        if self._last is not None and self._last[0].shape == points.shape:
            rows = np.flatnonzero((points != self._last[0]).any(axis=(1, 2)) | (packed != self._last[1]).any(axis=1))
        self._last = points, packed
        if len(rows):
            some, first = slice(rows[0], rows[-1] + 1), int(rows[0]) * points.shape[1]
            self.vertices.vertex.setValues(first, packed[some].size, points[some].reshape(-1, 3).tolist())
            self.vertices.orderedRGBA.setValues(first, packed[some].size, packed[some].ravel().tolist())
            self._grid.verticesPerColumn, self._grid.verticesPerRow = packed.shape
            self._shown.whichChild = 0


class StockNode(_Sheet):
    def __init__(self) -> None:
        super().__init__("LOM_Stock")

    def draw(self, stock: "HeightMap", paints: "Floats | None" = None, every: int = 1) -> None:
        """With no `paints`, what has been cut is lighter. `every` leaves out all but every so many nodes."""
        import numpy as np

        xs, ys = stock.drawn(every)
        heights = stock.heights[np.ix_(xs, ys)]
        if paints is None:
            kinds = np.where(heights > stock.base + 1e-3, heights < stock.top, 2)
            paints = np.array([colours.STOCK, colours.FREE, colours.BED])[kinds]
        else:
            paints = paints[np.ix_(xs, ys)]
        # A node beside the stock is the foot of its side.
        inside = stock.inside[np.ix_(xs, ys)]
        for one, other in ((slice(1, None), slice(-1)), (slice(-1), slice(1, None))):
            for feet, tops in (((one,), (other,)), ((..., one), (..., other))):
                beside = inside[tops] & ~inside[feet]
                paints[(*feet, slice(None))][beside] = paints[(*tops, slice(None))][beside]
        places = np.meshgrid(
            *(stock.lattice.corner[k] + stock.lattice.cell * one for k, one in enumerate((xs, ys))), indexing="ij"
        )
        points = np.dstack((*places, np.maximum(heights, stock.base)))
        self.set(stock.in_space(points.reshape(-1, 3)).reshape(points.shape), paints)


class ToolNode(_Sheet):
    def __init__(self) -> None:
        super().__init__("LOM_Tool")

    def draw_cutter(self, tool: "Assembly", reach: float) -> None:
        """`reach` is how long to draw a tool whose length is not given."""
        cutter, grey = tool.cutter, (0.75, 0.77, 0.8)
        out = (cutter.flat + (cutter.radius - cutter.flat) * math.sin(k * math.pi / 16) for k in range(9))
        rings = [(0.0, 0.0, colours.CONTOUR), *((r, cutter.height_at(r), colours.CONTOUR) for r in out)]
        length = min(tool.length, tool.stick_out, max(reach, rings[-1][1]))
        end = tool.stick_out if math.isfinite(tool.stick_out) else length + 4 * cutter.radius
        rings += [(cutter.radius, length, colours.CONTOUR), (tool.shank, length, grey), (tool.shank, end, grey)]
        if math.isfinite(tool.stick_out):
            rings += [(tool.holder, end + up, colours.PART) for up in (0, 0.01, tool.holder)]
        self._turn([*rings, (0.0, *rings[-1][1:])])

    def draw_beam(self, size: float) -> None:
        cone = [(0.0, 0.0, colours.FAULT), (0.08 * size, 0.6 * size, colours.FAULT)]
        self._turn(
            cone + [(r * size, z * size, colours.PART) for r, z in ((0.1, 0.6), (0.2, 0.8), (0.2, 1.2), (0, 1.2))]
        )

    def _turn(self, rings: list[tuple[float, float, tuple[float, float, float]]]) -> None:
        import numpy as np

        radii, heights, paints = (np.array(one) for one in zip(*rings, strict=True))
        points = radii[:, None] * np.exp(2j * np.pi * np.arange(SIDES + 1) / SIDES)
        self.set(
            np.dstack((points.real, points.imag, heights[:, None] + 0 * points.real)),
            np.repeat(paints[:, None], SIDES + 1, 1),
        )
