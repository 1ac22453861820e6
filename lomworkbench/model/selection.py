"""Picked geometry, as plain arrays."""

from dataclasses import dataclass, field, replace
from hashlib import sha256

import numpy as np

from lomworkbench.geometry.arrays import Floats
from lomworkbench.geometry.mesh.triangles import Mesh
from lomworkbench.model.body import digest


@dataclass(frozen=True, eq=False)
class Picked:
    """A face, or some edges."""

    name: str
    face: Mesh | None = None
    curves: tuple[Floats, ...] = ()  # each (n, 3)
    drawn: bool = False  # it is a sketch, text or the like, and no piece of the part itself
    layers: tuple[str, ...] = ()  # of each curve, if the drawing has layers
    dots: Floats = field(default_factory=lambda: np.empty((0, 3)))  # single points, which can only be drilled

    @property
    def points(self) -> Floats:
        """Of the face or the curves. The dots count only where there is nothing else."""
        if self.face is not None:
            return self.face.points
        return np.concatenate(self.curves) if self.curves else self.dots

    @property
    def layer_of_each(self) -> tuple[str, ...]:
        return self.layers or ("",) * len(self.curves)


Selection = tuple[Picked, ...]


def scaled(selection: Selection, factor: float) -> Selection:
    """About the origin."""
    if factor == 1:
        return selection
    return tuple(
        replace(
            picked,
            face=picked.face and picked.face.scaled(factor),
            curves=tuple(factor * curve for curve in picked.curves),
            dots=factor * picked.dots,
        )
        for picked in selection
    )


def fingerprint(selection: Selection) -> str:
    """Text that changes whenever the geometry does."""
    each = []
    for picked in selection:
        shape = f"{picked.drawn} {[len(curve) for curve in picked.curves]}"
        each.append(digest(shape.encode(), np.concatenate((picked.points, picked.dots))))
    return sha256(" ".join(each).encode()).hexdigest()
