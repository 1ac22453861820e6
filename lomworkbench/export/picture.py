"""A PNG of a stack: the whole in 3D, and some of its layers from above."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from io import BytesIO
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from lomworkbench.geometry.arrays import Floats, Ints


@dataclass(frozen=True)
class PictureLines:
    label: str
    colour: tuple[float, float, float]
    width: float
    points: Floats  # (n, 3)
    starts: Ints  # (count + 1,)
    marked: bool = False  # each line's end has a ring, so that a short one is seen

    def draw(self, axes: Any, dimensions: int) -> Any:
        broken = np.insert(self.points[:, :dimensions], self.starts[1:-1], np.nan, axis=0)
        ends = (self.starts[1:] + np.arange(len(self.starts) - 1) - 1).tolist()
        ring = {"marker": "o", "markevery": ends, "markersize": 11, "fillstyle": "none", "markeredgewidth": 2}
        return axes.plot(*broken.T, color=self.colour, linewidth=self.width, **(ring if self.marked else {}))[0]


@dataclass(frozen=True)
class Shading:
    colours: Floats  # (columns, rows, 3) at the nodes of a lattice
    corner: Floats
    cell: float
    key: Mapping[str, tuple[float, float, float]]

    def draw(self, axes: Any) -> dict[str, Any]:
        (left, front), (width, depth) = self.corner - self.cell / 2, self.cell * np.array(self.colours.shape[:2])
        axes.imshow(self.colours.transpose(1, 0, 2), origin="lower", extent=(left, left + width, front, front + depth))
        return {label: Patch(color=colour) for label, colour in self.key.items()}


def stack_picture(
    title: str,
    whole: Sequence[PictureLines],
    layers: Mapping[str, Sequence[PictureLines]],
    shading: Shading | None = None,
) -> bytes:
    """`layers` holds up to four, by their captions."""
    figure = Figure(figsize=(13, 7), layout="constrained")
    figure.suptitle(title, parse_math=False)
    left, right = figure.subfigures(1, 2)
    space: Any = left.add_subplot(projection="3d", proj_type="ortho")
    handles = [lines.draw(space, 3) for lines in whole]
    points = np.concatenate([lines.points for lines in whole] or [np.zeros((1, 3))])
    low, size = points.min(axis=0), np.ptp(points, axis=0)
    size = np.maximum(size, size.max() / 10 or 1)
    xlim, ylim, zlim = np.column_stack((low, low + size))
    space.set(xlim=xlim, ylim=ylim, zlim=zlim, xlabel="X, mm", ylabel="Y, mm", zlabel="Z, mm")
    space.set_box_aspect(size, zoom=0.88)
    space.locator_params(nbins=4)
    space.grid(visible=False)
    side, keys = 1 if len(layers) == 1 else 2, {}
    for place, (caption, drawn) in enumerate(layers.items(), 1):
        plan = right.add_subplot(side, side, place, title=caption, aspect="equal")
        keys = {lines.label: lines.draw(plan, 2) for lines in drawn}
        if shading:
            bands = shading.draw(plan)
            right.legend(bands.values(), bands.keys(), loc="lower center", ncols=3, frameon=False)
    keys = {lines.label: handle for lines, handle in zip(whole, handles, strict=True) if lines.label} | keys
    left.legend(keys.values(), keys.keys(), loc="lower center", ncols=len(keys) or 1, frameon=False)
    png = BytesIO()
    figure.savefig(png, format="png", dpi=100, metadata={"Software": None})
    return png.getvalue()
