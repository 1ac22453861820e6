"""Turn a model's sections into the pieces to cut.

Pieces that are too small are dropped, the part is hollowed if that is asked for, and dowels or frames are added.
Each connected area of a layer is then one numbered piece.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from lomworkbench import units
from lomworkbench.errors import LomError
from lomworkbench.geometry.mesh.triangles import transform
from lomworkbench.geometry.planar.polylines import Region, areal, polygons
from lomworkbench.layers.sheets.cores import hollowed
from lomworkbench.layers.sheets.dowels import Dowel, dowel_hole, dowel_rooms, dowels_through, place_dowels
from lomworkbench.layers.sheets.frames import frame_for, framed
from lomworkbench.layers.sheets.settings import SheetsSettings
from lomworkbench.layers.slicing import Layers
from lomworkbench.progress import Progress, spread
from lomworkbench.translation import tr, tr_count

MAX_PIECES = 10_000

NARROWEST_HOLLOW = 2.0
"""A hollow that is narrower than this many mm is not cut."""

MAX_LISTED_RUNS = 12
"""A message lists at most this many runs of layers."""

_INTERIORS_OVERLAP = "T********"
"""This DE-9IM pattern matches two shapes that share some area, and not just an edge."""


@dataclass(frozen=True)
class Piece:
    """Holds one connected piece of a layer."""

    layer: int  # counted from 0
    label: str
    shape: Region  # one polygon, in build coordinates
    dowels: int  # the number of dowels that hold it


@dataclass(frozen=True)
class Stack:
    """Holds all the pieces of a part, and the dowels that align them."""

    regions: list[Region]  # the sections of the part alone, with no dowel holes, frames or bridges
    pieces: list[Piece]
    dowels: list[Dowel]
    warnings: tuple[str, ...]


def stack_of(layers: Layers, settings: SheetsSettings, progress: Progress) -> Stack:
    """Return the pieces and the dowels that make up the sliced part."""
    warnings: list[str] = []
    regions = _drop_tiny_pieces(layers.sections, settings, warnings)
    if settings.wall:
        regions = _hollow(regions, settings, progress, warnings)
    _warn_of_floating_pieces(regions, warnings)

    to_cut = regions
    dowels: list[Dowel] = []
    if settings.registration == "frame":
        frame, dowels = frame_for(regions, settings)
        to_cut = spread(lambda region: framed(region, frame, settings.bridge_width), regions, "Adding frames", progress)
    elif settings.registration == "dowels":
        rooms = dowel_rooms(regions, settings, progress)
        if settings.dowel_at:
            dowels = _dowels_at_given_points(layers, rooms, settings, warnings)
        else:
            dowels = place_dowels(regions, rooms, settings, progress)

    pieces = []
    for layer, region in enumerate(to_cut):
        pieces += _pieces_of_layer(layer, region, dowels, settings)
    if settings.registration == "dowels" and len(regions) > 1:
        _warn_of_missing_dowels(pieces, warnings)
    return Stack(regions, pieces, dowels, tuple(warnings))


def layer_list(indices: Sequence[int]) -> str:
    """Name layers for a message, as in `layers 1, 4 to 9`. The indices count from 0, and may repeat."""
    numbers = np.unique(indices) + 1
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1)
    texts = []
    for run in runs[:MAX_LISTED_RUNS]:
        if len(run) > 2:
            texts.append(tr("{first} to {last}", first=run[0], last=run[-1]))
        else:
            texts.append(", ".join(map(str, run)))
    listed = ", ".join(texts)
    if len(runs) > MAX_LISTED_RUNS:
        return tr("layers {numbers} and more", numbers=listed)
    return tr_count(len(numbers), "layer {numbers}", "layers {numbers}", numbers=listed)


def _pieces_of_layer(layer: int, region: Region, dowels: list[Dowel], settings: SheetsSettings) -> list[Piece]:
    """Return the pieces of one layer with their dowel holes, numbered from the largest to the smallest."""
    positions = [(dowel.x, dowel.y) for dowel in dowels if dowel.first <= layer <= dowel.last]
    parts = sorted(polygons(region), key=lambda part: (-round(part.area, 1), part.bounds))
    pieces = []
    for number, part in enumerate(parts, 1):
        holes = [dowel_hole(x, y, settings) for x, y in positions if shapely.intersects_xy(part, x, y)]
        shape = shapely.difference(part, shapely.union_all(holes)) if holes else part
        label = f"{layer + 1}-{number}" if len(parts) > 1 else str(layer + 1)
        pieces.append(Piece(layer, label, shape, len(holes)))
    return pieces


def _drop_tiny_pieces(sections: Sequence[Region], settings: SheetsSettings, warnings: list[str]) -> list[Region]:
    """Return the sections without the pieces that are too narrow to survive the cut."""
    parts_by_layer = [polygons(section) for section in sections]
    total = sum(len(parts) for parts in parts_by_layer)
    if total > MAX_PIECES:
        raise LomError(
            tr(
                "The part makes {count:,} pieces, and the limit is {limit:,}. Use thicker sheets.",
                count=total,
                limit=MAX_PIECES,
            )
        )
    narrowest = max(settings.kerf, 2 * settings.tolerance)
    regions = []
    dropped: list[int] = []  # the layer of each piece that is dropped
    for layer, parts in enumerate(parts_by_layer):
        is_tiny = shapely.is_empty(shapely.buffer(parts, -narrowest / 2, quad_segs=2))
        dropped += [layer] * int(is_tiny.sum())
        kept = parts[~is_tiny]
        regions.append(areal(shapely.geometrycollections(kept)) if len(kept) else shapely.Polygon())
    if len(dropped) == total:
        raise LomError(
            tr_count(
                total,
                "The only piece ({layers}) is nowhere wider than {width:g} mm, so it is too small to survive the cut. "
                "Use a smaller kerf, or a larger scale.",
                "All {count} pieces ({layers}) are nowhere wider than {width:g} mm, so they are too small to survive "
                "the cut. Use a smaller kerf, or a larger scale.",
                layers=layer_list(dropped),
                width=narrowest,
            )
        )
    if dropped:
        warnings.append(
            tr_count(
                len(dropped),
                "{count} piece ({layers}) is nowhere wider than {width:g} mm, so it is too small to survive the cut. "
                "It is left out.",
                "{count} pieces ({layers}) are nowhere wider than {width:g} mm, so they are too small to survive "
                "the cut. They are left out.",
                layers=layer_list(dropped),
                width=narrowest,
            )
        )
    return regions


def _hollow(solid: list[Region], settings: SheetsSettings, progress: Progress, warnings: list[str]) -> list[Region]:
    narrowest = max(NARROWEST_HOLLOW, 3 * settings.kerf)
    regions = hollowed(solid, settings.thickness, settings.wall, narrowest, progress)
    if shapely.area(regions).sum() >= shapely.area(solid).sum() - 1e-6:
        warnings.append(
            tr(
                "Walls of {wall:g} mm leave no hollow, so the part is solid. To hollow it, reduce the wall thickness.",
                wall=settings.wall,
            )
        )
    return regions


def _warn_of_floating_pieces(regions: Sequence[Region], warnings: list[str]) -> None:
    floating = []  # the layer of each piece that touches no other
    for layer, region in enumerate(regions):
        neighbours = [regions[other] for other in (layer - 1, layer + 1) if 0 <= other < len(regions)]
        for part in polygons(region):
            if not any(shapely.relate_pattern(part, neighbour, _INTERIORS_OVERLAP) for neighbour in neighbours):
                floating.append(layer)
    if floating and len(regions) > 1:
        warnings.append(
            tr_count(
                len(floating),
                "{count} piece ({layers}) touches neither the layer above nor the layer below, so it cannot be glued. "
                "Use thinner sheets, or another build direction.",
                "{count} pieces ({layers}) touch neither the layer above nor the layer below, so they cannot be glued. "
                "Use thinner sheets, or another build direction.",
                layers=layer_list(floating),
            )
        )


def _warn_of_missing_dowels(pieces: Sequence[Piece], warnings: list[str]) -> None:
    lacking = [piece.layer for piece in pieces if piece.dowels < 2]
    if lacking:
        warnings.append(
            tr_count(
                len(lacking),
                "There is no room for two dowels in {count} piece ({layers}). "
                "Align it by eye, or by the scored outline.",
                "There is no room for two dowels in {count} pieces ({layers}). "
                "Align them by eye, or by the scored outline.",
                layers=layer_list(lacking),
            )
        )


def _dowels_at_given_points(
    layers: Layers, rooms: list[Region], settings: SheetsSettings, warnings: list[str]
) -> list[Dowel]:
    points = units.parse_points(settings.dowel_at)
    in_build = transform(np.array(points), layers.to_build)[:, :2]
    dowels = []
    for point, dowels_here in zip(points, dowels_through(in_build, rooms, settings), strict=True):
        dowels += dowels_here
        if not dowels_here:
            warnings.append(
                tr(
                    "There is no room for a dowel through {point}, so that dowel is left out. "
                    "Move it further inside the part, or reduce the dowel size.",
                    point=units.spot(*point),
                )
            )
    return dowels
