"""Coin nodes that draw a job's stock, its origin and a path that is being planned."""

from typing import Any

from pivy import coin

from lomworkbench import colours
from lomworkbench.gui.scenes.plan import coloured, unlit

_AXES = ((0.85, 0.1, 0.1), (0.1, 0.6, 0.1), (0.1, 0.2, 0.9))

AXIS_SHARE = 0.2
"""The length of the origin's axes, as a share of the stock's longest side."""


class StockBox:
    def __init__(self) -> None:
        self.root = unlit(coin.SoSeparator())
        self._lines = coloured(self.root, colours.STOCK, 3)

    def draw(self, box: Any) -> None:
        """From its two corners, or None."""
        ends = (
            []
            if box is None
            else [k | bit * end for k in range(8) for bit in (1, 2, 4) if not k & bit for end in (0, 1)]
        )
        self._lines.set([[float(box[k >> axis & 1][axis]) for axis in range(3)] for k in ends], [2] * (len(ends) // 2))

    def draw_bar(self, bar: Any) -> None:
        lines = bar.wires()
        self._lines.set([point for line in lines for point in line.tolist()], list(map(len, lines)))


class Axes:
    """X, Y and Z in red, green and blue, in front of everything else."""

    def __init__(self) -> None:
        self.root = unlit(coin.SoAnnotation())
        self._lines = [coloured(self.root, colour, 4) for colour in _AXES]

    def draw(self, zero: Any, stock_size: float) -> None:
        for axis, lines in enumerate(self._lines):
            if zero is None:
                lines.set([], [])
                continue
            size = AXIS_SHARE * stock_size
            arrow = ((0, 0), (1, 0), (0.82, 0.07), (0.82, -0.07), (1, 0))
            aside = 1 if axis == 0 else 0
            points = [
                [zero[k] + size * (along * (k == axis) + off * (k == aside)) for k in range(3)] for along, off in arrow
            ]
            lines.set([list(map(float, point)) for point in points], [len(arrow)])


class PathLines:
    def __init__(self) -> None:
        self.root = unlit(coin.SoSeparator())
        self._cuts, self._rapids = coloured(self.root, colours.CUT, 1.5), coloured(self.root, colours.RAPID, 1)

    def draw(self, path: Any) -> None:
        """A Toolpath, or None."""
        for lines, is_rapid in ((self._cuts, False), (self._rapids, True)):
            if path is None:
                lines.set([], [])
            else:
                points, starts = path.strokes((path.motions == 0) == is_rapid, 0.02)
                lines.set(points.tolist(), (starts[1:] - starts[:-1]).tolist())
