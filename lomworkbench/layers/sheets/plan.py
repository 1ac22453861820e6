"""From a model to the cuts of every sheet."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from lomworkbench.errors import LomError
from lomworkbench.geometry import tolerance
from lomworkbench.geometry.arrays import Floats, Ints
from lomworkbench.geometry.planar import polylines
from lomworkbench.layers.kerf import allow_for_kerf
from lomworkbench.layers.sheets.dowels import Dowel
from lomworkbench.layers.sheets.marks import number_on, outline_on
from lomworkbench.layers.sheets.nesting import Nester, Place
from lomworkbench.layers.sheets.ordering import sheet_path
from lomworkbench.layers.sheets.pieces import Piece, Stack, named, stack_of
from lomworkbench.layers.sheets.settings import SheetsSettings
from lomworkbench.layers.slicing import Source, cut_layers
from lomworkbench.progress import Progress, silent, spread
from lomworkbench.toolpath import storage
from lomworkbench.toolpath.moves import Toolpath, chain


@dataclass(frozen=True, eq=False)
class SheetsPlan:
    """Pieces and dowels are in build coordinates. The path is in each sheet's own, from its front left corner."""

    path: Toolpath
    sheet_starts: Ints  # (sheets + 1,) each one's first move, which goes nowhere
    size: Floats  # of a sheet
    pieces: list[Piece]
    places: list[Place]
    dowels: list[Dowel]
    heights: Floats  # (n,) of the sections
    base: float
    to_build: Floats
    warnings: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.heights)

    @property
    def thickness(self) -> float:
        return float(2 * (self.heights[0] - self.base))

    @property
    def sheets(self) -> int:
        return len(self.sheet_starts) - 1

    def sheet(self, index: int) -> Toolpath:
        return self.path.between(self.sheet_starts[index] + 1, self.sheet_starts[index + 1])


def plan_sheets(model: Source, settings: SheetsSettings, progress: Progress = silent) -> SheetsPlan:
    layers = cut_layers(model, settings, progress)
    stack = stack_of(layers, settings, progress)
    pieces, heights = stack.pieces, layers.heights[[one.layer for one in stack.pieces]]
    # Each piece by itself, since those that are close in their layer are cut apart.
    kerfed = allow_for_kerf(
        replace(layers, heights=heights, sections=[one.shape for one in pieces]), settings, progress
    )

    def too_large(k: int) -> LomError:
        left, front, right, back = kerfed.regions[k].bounds
        return LomError(
            f"Piece {pieces[k].label}, of layer {pieces[k].layer + 1}, is {right - left:.4g} x {back - front:.4g} mm "
            f"and does not fit on a sheet of {settings.sheet} mm with a margin of {settings.margin:g} mm. "
            f"Use a larger sheet, {'free rotation, ' * (settings.rotation != 'free')}"
            "a smaller scale or another build direction."
        )

    nester = Nester(
        settings.size, settings.margin + settings.tolerance, settings.spacing + settings.tolerance, settings.rotation
    )
    places = nester.nest(kerfed.regions, too_large, progress)
    numbers, outlines = zip(*spread(lambda one: _marks(one, stack, settings), pieces, "Marking", progress), strict=True)

    def plan_sheet(sheet: int) -> Toolpath:
        ours = [k for k, place in enumerate(places) if place.sheet == sheet]
        contours = [places[k].of(line) for k in ours for line in polylines.boundary(kerfed.regions[k]).split()]
        marks = [places[k].of(line) for k in ours for line in numbers[k] + outlines[k]]
        return sheet_path(contours, marks, settings, tolerance.PATH * settings.tolerance - kerfed.error)

    paths = spread(plan_sheet, range(max(place.sheet for place in places) + 1), "Planning cuts", progress)
    warnings = layers.warnings + stack.warnings + kerfed.warnings
    if bare := [piece for piece, number in zip(pieces, numbers, strict=True) if settings.numbers and not number]:
        warnings += (f"There is no room for a number on {named(bare)}. The guide shows where they are.",)
    size = np.array(settings.size)
    return SheetsPlan(
        *chain(paths), size, pieces, places, stack.dowels, layers.heights, layers.base, layers.to_build, warnings
    )


def _marks(piece: Piece, stack: Stack, settings: SheetsSettings) -> tuple[list[Floats], list[Floats]]:
    above = stack.regions[piece.layer + 1] if piece.layer + 1 < len(stack.regions) else shapely.Polygon()
    own = stack.regions[piece.layer]
    number, outline = [], []
    if settings.outlines:
        outline = outline_on(shapely.intersection(piece.shape, own), above, settings.mark_inset, settings.tolerance / 4)
    if settings.numbers:
        hidden = shapely.intersection(piece.shape, shapely.buffer(above, -settings.mark_inset, quad_segs=2))
        # A frame is thrown away, and so is the best place of all.
        rooms = [shapely.difference(piece.shape, own)] if settings.registration == "frame" else [hidden, piece.shape]
        number = number_on(piece.label, list(map(polylines.areal, rooms)), settings.number_height)
    return number, outline


def dump_sheets(plan: SheetsPlan, key: str) -> bytes:
    shapes = shapely.geometrycollections([one.shape for one in plan.pieces]).wkb
    more = {
        name: getattr(plan, name)
        for name in ("sheet_starts", "size", "places", "dowels", "heights", "base", "to_build")
    }
    more |= {"layers": [one.layer for one in plan.pieces], "labels": [one.label for one in plan.pieces]}
    more |= {"held": [one.dowels for one in plan.pieces], "shapes": np.frombuffer(shapes, np.uint8)}
    return storage.dump(key, plan.path, plan.warnings, more)


def load_sheets(file: Path, key: str) -> SheetsPlan | None:
    def make(path: Toolpath, warnings: tuple[str, ...], more: Mapping[str, Any]) -> SheetsPlan:
        shapes = shapely.get_parts(shapely.from_wkb(more["shapes"].tobytes()))
        pieces = list(map(Piece, more["layers"].tolist(), more["labels"].tolist(), shapes, more["held"].tolist()))
        places = [Place(int(sheet), *rest) for sheet, *rest in more["places"].tolist()]
        dowels = [Dowel(x, y, int(first), int(last)) for x, y, first, last in more["dowels"].tolist()]
        stack = more["heights"], float(more["base"]), more["to_build"]
        return SheetsPlan(path, more["sheet_starts"], more["size"], pieces, places, dowels, *stack, warnings)

    return storage.load(file, key, make)
