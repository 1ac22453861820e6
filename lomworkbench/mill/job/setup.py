"""What is on the machine: the part, the stock round it, and the origin."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from hashlib import sha256

import numpy as np
import shapely

from lomworkbench.errors import LomError
from lomworkbench.geometry.arrays import Floats
from lomworkbench.geometry.cutter.bar import Bar
from lomworkbench.geometry.cutter.shape import Cutter
from lomworkbench.geometry.planar.polylines import Region, areal
from lomworkbench.geometry.tolerance import Milling, Surfacing
from lomworkbench.mill.job.bar_stock import bar_for
from lomworkbench.mill.job.outlines import Outline, outlines
from lomworkbench.mill.job.settings import CORNERS, StockSettings
from lomworkbench.mill.job.solid import Solid
from lomworkbench.model import selection
from lomworkbench.model.body import Fineness, Meshed
from lomworkbench.model.model import Model
from lomworkbench.progress import Progress, silent
from lomworkbench.recent import Recent
from lomworkbench.toolpath.moves import Toolpath

UNKNOWN_THICKNESS = 1.0
"""How deep a drawing is cut when neither the stock nor the operation says."""


@dataclass(frozen=True, eq=False)
class Setup:
    solid: Solid | None  # None in a job of drawings alone
    drawing: selection.Selection
    low: Floats  # (3,) the stock's box
    high: Floats
    outline: Region  # of the stock
    part_top: float
    base: float  # nothing is milled below it; -inf where the stock's thickness is not known
    tolerance: float
    warnings: tuple[str, ...]
    error: float  # how far the solid's mesh is from the exact part
    earlier: tuple[tuple[Cutter, Toolpath], ...] = ()  # what has cut the stock already
    bar: Bar | None = None  # if the stock turns
    closing: tuple[str, ...] = ()  # warnings on how an open mesh was closed, for an operation that needs an inside

    @property
    def top(self) -> float:
        """Of the stock."""
        return float(self.high[2])

    @property
    def summit(self) -> float:
        """Of the stock and the part together."""
        return max(self.top, self.part_top)

    @property
    def box(self) -> Floats:
        return np.array([self.low, self.high])

    @property
    def size(self) -> str:
        length, width, height = (f"{round(side, 2):g}" for side in self.high - self.low)
        return f"{length} mm of {width} mm bar" if self.bar else f"{length} x {width} x {height} mm"

    @cached_property
    def outlines(self) -> list[Outline]:
        """Of the drawings that the job is made of."""
        return outlines(self.drawing, self.tolerance)

    @cached_property
    def drawn_part(self) -> Region:
        """What those drawings enclose."""
        part = areal(shapely.union_all([outline.drawing.region for outline in self.outlines]))
        shapely.prepare(part)
        return part

    def reference(self, drawn_at: float | None) -> float:
        """What a depth is measured from. A sketch under or over the part stands for its image on the part's top."""
        inside = drawn_at is not None and self.base + self.tolerance < drawn_at < self.part_top
        return drawn_at if drawn_at is not None and inside else self.part_top

    def bottom(self, reference: float, depth: float, warnings: list[str]) -> float:
        """The height for a depth; for a depth of 0, the base."""
        if not depth and math.isinf(self.base):
            warnings.append(f"A drawing has no thickness, so it is cut {UNKNOWN_THICKNESS:g} mm deep. Give a depth.")
            return reference - UNKNOWN_THICKNESS
        if reference - depth < self.base - self.tolerance:
            raise LomError(
                f"A depth of {depth:g} mm goes below the base and into the machine's bed. "
                f"Make it at most {reference - self.base:.4g} mm."
            )
        return max(reference - depth, self.base) if depth else self.base

    def in_air(self, point: Floats, radius: float) -> bool:
        """Whether a tool there is beside the stock."""
        return bool(shapely.distance(self.outline, shapely.points(point)) >= radius)


_setups: Recent[str, Setup] = Recent(3)


@dataclass(frozen=True)
class Workpiece:
    """What a Setup is made from, which takes time."""

    parts: Model | selection.Selection
    settings: StockSettings
    tolerance: float
    blank: Model | None = None  # a solid that is the stock

    @property
    def name(self) -> str:
        return self.parts.name if isinstance(self.parts, Model) else ", ".join(one.name for one in self.parts)

    @cached_property
    def fingerprint(self) -> str:
        parts = self.parts.fingerprint if isinstance(self.parts, Model) else selection.fingerprint(self.parts)
        blank = self.blank and self.blank.fingerprint
        return sha256(f"{parts} {blank} {self.settings.path_key()} {self.tolerance}".encode()).hexdigest()

    @property
    def size_hints(self) -> tuple[str, ...]:
        return self.parts.size_hints(self.settings.scale) if isinstance(self.parts, Model) else ()

    def setup(self, progress: Progress = silent) -> Setup:
        return _setups.get(self.fingerprint, lambda: self._set_up(progress))

    def fine_setup(self, progress: Progress = silent) -> Setup:
        """For the operations that cut walls to size. A part of planes and cylinders is meshed finely enough already."""
        setup, parts, deflection = self.setup(progress), self.parts, Milling.MESH * self.tolerance
        if not isinstance(parts, Model) or (setup.solid and setup.solid.closed and setup.error <= deflection):
            return setup

        def refined() -> Setup:
            meshed = self._meshed(parts, Fineness(deflection), progress)
            closing = () if setup.solid and setup.solid.closed else meshed.warnings
            return replace(setup, solid=Solid(meshed.mesh, self.tolerance), closing=closing)

        return _setups.get(f"fine {self.fingerprint}", refined)

    def _meshed(self, model: Model, fineness: Fineness, progress: Progress) -> Meshed:
        """At the size that it is to be milled."""
        scale = self.settings.scale
        if scale == 1:
            return model.meshed(fineness, progress)
        edges = fineness.edges and fineness.edges / scale
        meshed = model.meshed(replace(fineness, deflection=fineness.deflection / scale, edges=edges), progress)
        return Meshed(meshed.mesh.scaled(scale), meshed.warnings, scale * meshed.error)

    def _set_up(self, progress: Progress) -> Setup:
        fineness = Fineness(Surfacing.MESH * self.tolerance, edges=Milling.MESH * self.tolerance)
        settings, solid, error = self.settings, None, 0.0
        warnings = list(self.size_hints)
        drawing = () if isinstance(self.parts, Model) else selection.scaled(self.parts, settings.scale)
        if isinstance(self.parts, Model):
            meshed = self._meshed(self.parts, replace(fineness, closed=False), progress)
            solid, error = Solid(meshed.mesh, self.tolerance), meshed.error
            least, most, base = solid.low, solid.high, solid.base
            warnings += meshed.warnings
            if not solid.closed:
                warnings.append(
                    f"{self.name} is an open shell. The tool keeps off its faces, but may go through a gap."
                )
        else:
            points = np.concatenate([one.points for one in drawing if one.curves] or [one.dots for one in drawing])
            least, most = points.min(axis=0), points.max(axis=0)
            base = most[2] - (settings.stock_thickness or math.inf)
            least[2] = most[2] - (settings.stock_thickness or UNKNOWN_THICKNESS)
        if settings.stock_shape == "bar":
            held = self._meshed(self.blank, fineness, progress).mesh.points if self.blank else None
            bar, more = bar_for(
                self.name, solid.mesh.points if solid else points, held, settings, self.tolerance, drawn=not solid
            )
            low, high = bar.box.round(6)
            outline, notes = shapely.box(*low[:2], *high[:2]), (*warnings, *more)
            return Setup(solid, drawing, low, high, outline, high[2], low[2], self.tolerance, notes, error, bar=bar)
        if self.blank is None:
            margins = settings.stock_margin + np.array([settings.stock_extra_x, settings.stock_extra_y])
            low, high = least - [*margins, 0], most + np.array([*margins, settings.stock_top])
            outline = shapely.box(*low[:2], *high[:2])
        else:
            blank = Solid(self._meshed(self.blank, fineness, progress).mesh, self.tolerance)
            low, high, outline = blank.low, blank.high, blank.shadow(blank.base)
            base, least[2] = (max(base, blank.base), least[2]) if solid else (blank.base, blank.base)
        if (high - low).min() < 0 or high[2] <= least[2]:
            raise LomError("The margins leave no stock round the part. Raise them.")
        sizes = zip("XYZ", np.maximum(low - least, most - high), strict=True)
        short = [f"{by:.4g} mm in {axis}" for axis, by in sizes if by > self.tolerance]
        if (
            not short
            and solid
            and self.blank
            and not shapely.intersects_xy(outline.buffer(self.tolerance), *solid.mesh.points[:, :2].T).all()
        ):
            short = ["its outline"]
        if short:
            warnings.append(f"The stock is smaller than the part, by {' and '.join(short)}.")
        # Rounded, so that the origin is the same after FreeCAD has saved it as text.
        low, high = low.round(6), high.round(6)
        return Setup(
            solid, drawing, low, high, outline, float(most[2]), float(base), self.tolerance, tuple(warnings), error
        )


def origin_on(box: Floats, origin: str, vertex: Floats | None = None, *, is_bar: bool = False) -> Floats:
    """The program's zero in the model's coordinates, from the stock's (2, 3) box. A bar's is always on its axis."""
    if origin in CORNERS:
        zero = np.append(box[0, :2] + np.array(CORNERS[origin]) * (box[1] - box[0])[:2], box[1, 2])
    elif origin == "model":
        zero = np.zeros(3)
    elif vertex is None:
        raise LomError("The origin is set to a vertex, but none is picked. Pick one in FreeCAD, or choose a corner.")
    else:
        zero = vertex
    axis = box.mean(axis=0)[1:].round(6)
    if is_bar and origin == "model" and axis.any():
        raise LomError(
            f"The part is off the rotary axis: its centre is at Y {axis[0]:.4g}, Z {axis[1]:.4g}, and the model's "
            "origin puts the axis at Y 0, Z 0. Move the part there, or choose another origin."
        )
    return np.append(zero[0], axis) if is_bar else zero
