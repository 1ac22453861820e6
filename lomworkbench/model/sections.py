"""A part may be given by its cross-sections, which come from images or from the outlines of a drawing."""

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
from lomworkbench.translation import tr


class Stacked(NamedTuple):
    """This holds a part's cross-sections in the order in which they are stacked."""

    regions: list[Region]  # They run from the bottom up, in build coordinates.
    base: float = 0.0  # This is the height of the first region's underside.
    warnings: tuple[str, ...] = ()


class Sections(ABC):
    """This is the base of every part that is given as flat cross-sections."""

    name: str
    fingerprint: str
    exact: bool  # If this is true, a small hole is intended, and is not a speck in an image.

    @abstractmethod
    def regions(self, to_build: Floats, pixel_size: float, gap: float) -> Stacked:
        """Return the cross-sections, moved into build coordinates by the matrix `to_build`.

        `pixel_size` is the width of an image's pixel. Line ends within `gap` are one point. Both are in mm.
        """


class Outlines(Sections):
    """This part has one cross-section, which is the area that the lines of some drawings enclose."""

    exact = True

    def __init__(self, drawings: selection.Selection, warnings: tuple[str, ...] = ()) -> None:
        self.name = name_of(drawings)
        self.fingerprint = selection.fingerprint(drawings)
        self.warnings = warnings
        self._curves = [curve for drawing in drawings for curve in drawing.curves]
        self._layers = [layer for drawing in drawings for layer in drawing.layer_of_each]

    def regions(self, to_build: Floats, pixel_size: float, gap: float) -> Stacked:
        """Return the enclosed area as the only region. Raise an error if the drawing is tilted or encloses nothing."""
        if not self._curves:
            raise LomError(
                tr("{name} holds only points, so there is nothing to cut out. Draw a closed outline.", name=self.name)
            )
        curves = [transform(curve, to_build) for curve in self._curves]
        heights = np.concatenate(curves)[:, 2]
        if np.ptp(heights) > NOISE:
            raise LomError(
                tr(
                    "{name} does not lie square to the build direction. "
                    "Set the build direction to the axis that is perpendicular to the drawing.",
                    name=self.name,
                )
            )
        drawing = FlatDrawing(self.name, curves, self._layers, gap)
        drawing.check_no_broken_loop()
        if drawing.region.is_empty:
            cause = drawing.open_ends or tr("{name} has no lines of any length", name=self.name)
            raise LomError(tr("{cause}. It has no closed loop to cut out. Close its outline.", cause=cause))
        warnings = (*self.warnings, *drawing.warnings, *drawing.open_lines_left_out())
        return Stacked([drawing.region], float(heights.min()), warnings)


class Pictures(Sections):
    """These cross-sections are traced from images. They are in pixels, with the lower left corner at the origin."""

    exact = False

    def __init__(self, name: str, traced: Sequence[Region]) -> None:
        self.name = name
        self._traced = list(traced)
        self.data = bytes(shapely.to_wkb(shapely.GeometryCollection(self._traced)))
        self.fingerprint = sha256(self.data).hexdigest()

    @classmethod
    def load(cls, name: str, file: Path) -> "Pictures":
        """Read the cross-sections back from a file in which their `data` was saved."""
        try:
            collection = shapely.from_wkb(file.read_bytes())
            return cls(name, shapely.get_parts(collection))
        except (OSError, shapely.errors.ShapelyError) as error:
            raise LomError(
                tr("The sections that were traced from {name} are damaged. Open the images again.", name=name)
            ) from error

    def regions(self, to_build: Floats, pixel_size: float, gap: float) -> Stacked:
        """Return one region for each image, scaled from pixels to mm."""
        scale = to_build[2, 2]
        is_tilted = to_build[2, :2].any()
        if scale <= 0 or is_tilted:
            raise LomError(tr("Images are stacked along z only. Set the build direction to z."))
        regions = shapely.transform(self._traced, lambda points: points * pixel_size * scale)
        return Stacked(list(regions))
