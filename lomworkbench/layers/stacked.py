"""What the plans share that are made in place, one layer on another."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from lomworkbench.gcode.machine import Machine
from lomworkbench.geometry.arrays import Floats, Ints
from lomworkbench.toolpath.moves import Toolpath
from lomworkbench.verify.check import ProgramCheck, read_programs

_ARRAYS = ("layer_starts", "heights", "frame", "to_build")


@dataclass(frozen=True, eq=False)
class StackPlan:
    """In build coordinates."""

    path: Toolpath
    layer_starts: Ints  # (n + 1,) each layer's first move, which rises to it
    heights: Floats  # (n,) of the sections
    frame: Floats  # left, front, right, back
    base: float  # the underside of the first layer
    to_build: Floats  # (4, 4) from the model's coordinates
    warnings: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.heights)

    def layer(self, index: int) -> Toolpath:
        """Counted from 0, and without the rise."""
        return self.path.between(self.layer_starts[index] + 1, self.layer_starts[index + 1])

    def spread(self, most: int) -> list[int]:
        """All layers, or every so many where more than `most` would be drawn as a solid mass."""
        return list(range(0, len(self), -(-len(self) // most)))

    def zero(self, origin: str) -> Floats:
        """The program's."""
        if origin == "model":
            return np.zeros(3)
        return np.append(self.frame[:2] if origin == "corner" else (self.frame[:2] + self.frame[2:]) / 2, self.base)

    def arrays(self) -> dict[str, Any]:
        """To store, besides the path and the warnings."""
        return {name: getattr(self, name) for name in ("base", *_ARRAYS)}

    @staticmethod
    def fields_in(arrays: Mapping[str, Any]) -> dict[str, Any]:
        return {name: arrays[name] for name in _ARRAYS} | {"base": float(arrays["base"])}


def stack_check(plan: StackPlan, settings: Any, machine: Machine, files: Mapping[Path, bytes]) -> ProgramCheck:
    return ProgramCheck(
        read_programs(files), settings.post, machine, settings.rapid_feed, True, plan.zero(settings.origin)
    )
