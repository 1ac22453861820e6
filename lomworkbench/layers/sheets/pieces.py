"""From a model's sections to the pieces that are to be cut."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from lomworkbench import units
from lomworkbench.errors import LomError
from lomworkbench.geometry.mesh.triangles import transform
from lomworkbench.geometry.planar.polylines import Region, areal, polygons
from lomworkbench.layers.sheets.cores import hollowed
from lomworkbench.layers.sheets.dowels import Dowel, dowel_rooms, dowels_through, hole, place_dowels
from lomworkbench.layers.sheets.frames import frame_for, framed
from lomworkbench.layers.sheets.settings import SheetsSettings
from lomworkbench.layers.slicing import Layers
from lomworkbench.progress import Progress, spread

MAX_PIECES = 10_000

NARROWEST_HOLLOW = 2.0
MOST_NAMED = 12


@dataclass(frozen=True)
class Piece:
    layer: int  # from 0
    label: str
    shape: Region  # one polygon, in build coordinates
    dowels: int  # how many hold it


@dataclass(frozen=True)
class Stack:
    regions: list[Region]  # of the part alone: with no dowel holes, frames or bridges
    pieces: list[Piece]
    dowels: list[Dowel]
    warnings: tuple[str, ...]


def stack_of(layers: Layers, settings: SheetsSettings, progress: Progress) -> Stack:
    regions, warnings = _without_specks(layers.sections, settings)
    if settings.wall:
        whole, least = regions, max(NARROWEST_HOLLOW, 3 * settings.kerf)
        regions = hollowed(whole, settings.thickness, settings.wall, least, progress)
        if shapely.area(regions).sum() >= shapely.area(whole).sum() - 1e-6:
            warnings.append(f"Walls of {settings.wall:g} mm leave no hollow, so the part is solid.")
    warnings += _floating(regions)
    cut, dowels = list(regions), list[Dowel]()
    if settings.registration == "frame":
        frame, dowels = frame_for(regions, settings)
        cut = spread(lambda region: framed(region, frame, settings.bridge_width), regions, "Framing", progress)
    elif settings.registration == "dowels":
        rooms = dowel_rooms(regions, settings, progress)
        dowels = (
            _picked(layers, rooms, settings, warnings)
            if settings.dowel_at
            else place_dowels(regions, rooms, settings, progress)
        )
    pieces = []
    for k, region in enumerate(cut):
        places, parts = [dowel[:2] for dowel in dowels if dowel.first <= k <= dowel.last], polygons(region)
        for turn, part in enumerate(sorted(parts, key=lambda one: (-round(one.area, 1), one.bounds)), 1):
            holes = [hole(*place, settings) for place in places if shapely.intersects_xy(part, *place)]
            label = f"{k + 1}-{turn}" if len(parts) > 1 else str(k + 1)
            pieces.append(
                Piece(k, label, shapely.difference(part, shapely.union_all(holes)) if holes else part, len(holes))
            )
    if (unheld := [one for one in pieces if one.dowels < 2]) and settings.registration == "dowels" and len(regions) > 1:
        warnings.append(
            f"There is no room for two dowels in {named(unheld)}. Line those up by eye, or by the scored outline."
        )
    return Stack(regions, pieces, dowels, tuple(warnings))


def named(pieces: Sequence[Piece]) -> str:
    return f"{len(pieces)} piece(s), of {_layers([one.layer for one in pieces])}"


def _layers(indices: Sequence[int]) -> str:
    """With runs, as in `layers 1, 4 to 9`."""
    numbers = np.unique(indices) + 1
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1)
    words = [f"{run[0]} to {run[-1]}" if len(run) > 2 else ", ".join(map(str, run)) for run in runs]
    return f"layer{'s' * (len(numbers) > 1)} {', '.join(words[:MOST_NAMED])}" + " and more" * (len(words) > MOST_NAMED)


def _without_specks(sections: Sequence[Region], settings: SheetsSettings) -> tuple[list[Region], list[str]]:
    parts, least = list(map(polygons, sections)), max(settings.kerf, 2 * settings.tolerance)
    if (count := sum(map(len, parts))) > MAX_PIECES:
        raise LomError(f"The part makes {count:,} pieces, and the limit is {MAX_PIECES:,}. Use thicker sheets.")
    small = [shapely.is_empty(shapely.buffer(some, -least / 2, quad_segs=2)) for some in parts]
    lost = [k for k, some in enumerate(small) for _ in range(some.sum())]
    text = (
        f"{len(lost)} piece(s), of {_layers(lost)}, are nowhere wider than {least:g} mm, too small to survive the kerf"
        if lost
        else ""
    )
    if len(lost) == count:
        raise LomError(f"All {text}. Use a smaller kerf, or a larger scale.")
    regions = [
        areal(shapely.geometrycollections(some[~gone])) if (~gone).any() else shapely.Polygon()
        for some, gone in zip(parts, small, strict=True)
    ]
    return regions, [f"{text}. They are left out."] * bool(lost)


def _floating(regions: Sequence[Region]) -> Iterator[str]:
    loose = [
        k
        for k, region in enumerate(regions)
        for part in polygons(region)
        if not any(
            shapely.relate_pattern(part, regions[j], "T********") for j in (k - 1, k + 1) if 0 <= j < len(regions)
        )
    ]
    if loose and len(regions) > 1:
        yield (
            f"{len(loose)} piece(s), of {_layers(loose)}, touch neither neighbouring layer, so they cannot be glued. "
            "Use thinner sheets, or another build direction."
        )


def _picked(layers: Layers, rooms: list[Region], settings: SheetsSettings, warnings: list[str]) -> list[Dowel]:
    points = units.parse_points(settings.dowel_at)
    found = dowels_through(transform(np.array(points), layers.to_build)[:, :2], rooms, settings)
    for point, some in zip(points, found, strict=True):
        if not some:
            warnings.append(f"There is no room for a dowel through {units.spot(*point)}, so that is left out.")
    return [dowel for some in found for dowel in some]
