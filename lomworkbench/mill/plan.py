"""What every milling operation returns, and how it is kept in a document."""

import math
from collections.abc import Mapping
from dataclasses import astuple, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from lomworkbench.geometry.arrays import Floats, Ints
from lomworkbench.geometry.cutter.bar import Bar, chord_angle, divided, turned
from lomworkbench.toolpath import storage
from lomworkbench.toolpath.moves import Toolpath

HOLE_KEYS = ("x", "y", "top", "bottom", "diameter", "tip")
_FLAGS = ("frees_part", "engraves", "needs_roughing")

SAG = 0.01
"""Of the chords that a turn of the bar is drawn and measured by."""


@dataclass(frozen=True, eq=False)
class MillPlan:
    """In the model's coordinates. The path begins and ends at the clearance height.

    On a bar the tool stays over the axis, and the path's Y is the bar's angle in degrees.
    """

    path: Toolpath
    summit: float  # of the stock and the part
    warnings: tuple[str, ...]
    holes: Floats = field(default_factory=lambda: np.empty((0, len(HOLE_KEYS))))  # in the order of drilling
    other_holes: Floats = field(default_factory=lambda: np.empty((0, 4)))  # X, Y, top and diameter; left undrilled
    frees_part: bool = False  # it cuts all round a part, through the stock, and leaves no tabs
    bar: Bar | None = None
    engraves: bool = False  # it is meant to cut into the part
    needs_roughing: bool = False  # on a bar: it would take too deep a bite of whole stock

    def in_space(self, path: Toolpath) -> tuple[Toolpath, Ints]:
        """That path as it lies on the part, and which of its moves each move of that is of."""
        if self.bar is None:
            return path, np.arange(len(path))
        step = math.degrees(chord_angle(self.bar.radius, SAG))
        points, owners = divided(path.points, (np.abs(np.diff(path.points[:, 1])) // step).astype(np.int64) + 1)
        points = self.bar.axis + turned(points * [1, 0, 1] - [0, 0, self.bar.z], np.radians(points[:, 1]))
        return Toolpath(points, path.motions[owners], path.centres[owners], path.roles[owners]), owners

    def dump(self, key: str) -> bytes:
        more = {"summit": self.summit, "holes": self.holes, "bar": np.hstack(astuple(self.bar)) if self.bar else []}
        more["other_holes"] = self.other_holes
        more |= {name: getattr(self, name) for name in _FLAGS}
        return storage.dump(key, self.path, self.warnings, more)


def load_plan(file: Path, key: str) -> MillPlan | None:
    def make(path: Toolpath, warnings: tuple[str, ...], more: Mapping[str, Any]) -> MillPlan:
        sizes, flags = more.get("bar", np.empty(0)).tolist(), {name: bool(more.get(name)) for name in _FLAGS}
        bar = Bar(sizes[0], sizes[1], sizes[2], (sizes[3], sizes[4]), (sizes[5], sizes[6])) if sizes else None
        other_holes = more.get("other_holes", np.empty((0, 4)))
        return MillPlan(path, float(more["summit"]), warnings, more["holes"], other_holes, bar=bar, **flags)

    return storage.load(file, key, make)
