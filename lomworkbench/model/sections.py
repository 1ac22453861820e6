"""A part that is given by its sections: pictures, or the outlines of a drawing."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

from lomworkbench.errors import LomError
from lomworkbench.geometry.arrays import Floats
from lomworkbench.geometry.mesh.triangles import transform
from lomworkbench.geometry.planar.polylines import Region
from lomworkbench.model import selection
from lomworkbench.model.drawing import NOISE, FlatDrawing, name_of


class Stacked(NamedTuple):
    regions: list[Region]  # from the bottom up, in build coordinates
    base: float = 0.0  # the height of the first one's underside
    warnings: tuple[str, ...] = ()


class Sections(ABC):
    name: str
    fingerprint: str
    exact: bool  # a small hole in it is meant, and no speck

    @abstractmethod
    def regions(self, to_build: Floats, pixel_size: float, gap: float) -> Stacked: ...


class Outlines(Sections):
    exact = True

    def __init__(self, drawings: selection.Selection, warnings: tuple[str, ...] = ()) -> None:
        self.name = name_of(drawings)
        self.fingerprint = selection.fingerprint(drawings)
        self.warnings = warnings
        self._curves = [curve for drawing in drawings for curve in drawing.curves]
        self._layers = [layer for drawing in drawings for layer in drawing.layer_of_each]

    def regions(self, to_build: Floats, pixel_size: float, gap: float) -> Stacked:
        if not self._curves:
            raise LomError(f"{self.name} holds only points, so there is nothing to cut out.")
        curves = [transform(curve, to_build) for curve in self._curves]
        heights = np.concatenate(curves)[:, 2]
        if np.ptp(heights) > NOISE:
            raise LomError(f"{self.name} does not lie square to the build direction. Set the direction to its normal.")
        drawing = FlatDrawing(self.name, curves, self._layers, gap)
        drawing.check_no_broken_loop()
        if drawing.region.is_empty:
            cause = drawing.open_ends or f"{self.name} has no lines of any length"
            raise LomError(f"{cause}. It has no closed loop to cut out. Close its outline.")
        warnings = (*self.warnings, *drawing.warnings, *drawing.open_lines_left_out())
        return Stacked([drawing.region], float(heights.min()), warnings)


class Pictures(Sections):
    """Traced in pixels, with the picture's lower left corner at the origin."""

    exact = False

    def __init__(self, name: str, traced: Sequence[Region]) -> None:
        self.name, self._traced = name, list(traced)
        self.data = bytes(shapely.to_wkb(shapely.GeometryCollection(self._traced)))
        self.fingerprint = sha256(self.data).hexdigest()

    @classmethod
    def load(cls, name: str, file: Path) -> "Pictures":
        """From a file that holds `data`."""
        try:
            return cls(name, shapely.get_parts(shapely.from_wkb(file.read_bytes())))
        except (OSError, shapely.errors.ShapelyError) as error:
            raise LomError(f"The sections that were traced from {name} are damaged. Open the images again.") from error

    def regions(self, to_build: Floats, pixel_size: float, gap: float) -> Stacked:
        if to_build[2, 2] <= 0 or to_build[2, :2].any():
            raise LomError("Images are stacked along z. Set the direction to that.")
        return Stacked(list(shapely.transform(self._traced, lambda points: points * pixel_size * to_build[2, 2])))
