"""Laminate and Deposit both build the part in place, one layer on another. Their plans share this base."""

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
    """Holds the moves of every layer, in build coordinates."""

    path: Toolpath
    layer_starts: Ints  # (n + 1,) each layer's first move, which rises to that layer
    heights: Floats  # (n,) the Z of each section
    frame: Floats  # left, front, right, back
    base: float  # the Z of the underside of the first layer
    to_build: Floats  # (4, 4) the transform from the model's coordinates
    warnings: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.heights)

    def layer(self, index: int) -> Toolpath:
        """Return the moves of one layer, without the move that rises to it. The index counts from 0."""
        return self.path.between(self.layer_starts[index] + 1, self.layer_starts[index + 1])

    def spread(self, most: int) -> list[int]:
        """Return at most `most` evenly spaced layers to draw, since more would look like a solid mass."""
        step = (len(self) + most - 1) // most
        return list(range(0, len(self), step))

    def zero(self, origin: str) -> Floats:
        """Return the program's zero point in build coordinates, for a choice of the origin setting."""
        if origin == "model":
            return np.zeros(3)
        if origin == "corner":
            return np.append(self.frame[:2], self.base)
        centre = (self.frame[:2] + self.frame[2:]) / 2
        return np.append(centre, self.base)

    def arrays(self) -> dict[str, Any]:
        """Return the fields that must be stored besides the path and the warnings."""
        return {name: getattr(self, name) for name in ("base", *_ARRAYS)}

    @staticmethod
    def fields_in(arrays: Mapping[str, Any]) -> dict[str, Any]:
        """Return the stored fields as keywords for the constructor. This is the inverse of `arrays`."""
        return {name: arrays[name] for name in _ARRAYS} | {"base": float(arrays["base"])}


def stack_check(plan: StackPlan, settings: Any, machine: Machine, files: Mapping[Path, bytes]) -> ProgramCheck:
    """Return the check of the posted files of a Laminate or a Deposit, ready to run."""
    programs = read_programs(files)
    return ProgramCheck(programs, settings.post, machine, settings.rapid_feed, True, plan.zero(settings.origin))
