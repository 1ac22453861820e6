"""Move contours into the waste by half the kerf, and say what is too narrow to cut."""

from dataclasses import dataclass

import numpy as np
import shapely

from lomworkbench.errors import LomError
from lomworkbench.geometry import tolerance
from lomworkbench.geometry.mesh.triangles import transform
from lomworkbench.geometry.planar.offset import grow, offset_error
from lomworkbench.geometry.planar.polylines import Region
from lomworkbench.layers.settings import CutSettings
from lomworkbench.layers.slicing import Layers, sections_at
from lomworkbench.progress import Progress, silent, spread

OFFSET_SHARE = 0.5
"""The offset may spend this much of the path's tolerance. The fit has whatever it leaves."""

OUT_OF_REACH = 1.5
"""A wall this many kerfs from the nearest cut is reported. An inside corner of 39 degrees or more is nearer."""

SAME_SIZE = 0.8
"""Two sections of a hole whose areas are within this ratio belong to a bore, and not to a tapering tip."""


@dataclass(frozen=True)
class Kerfed:
    regions: list[Region]  # the beam's centre follows their boundaries
    error: float  # how far they may be from the exact offsets
    warnings: tuple[str, ...]


def allow_for_kerf(layers: Layers, settings: CutSettings, progress: Progress) -> Kerfed:
    if not settings.kerf:
        return Kerfed(layers.sections, 0.0, ())
    half, allowed = settings.kerf / 2, OFFSET_SHARE * tolerance.PATH * settings.tolerance

    def offset(section: Region) -> tuple[Region, Region, Region]:
        grown = grow(section, half, allowed)
        deep = shapely.buffer(grown, -OUT_OF_REACH * settings.kerf, quad_segs=4)
        shapely.prepare(deep)
        walls = shapely.boundary(section)
        missed = shapely.intersection(deep, walls) if deep.intersects(walls) else shapely.Polygon()
        return grown, _swallowed_holes(section, grown), missed

    regions, holes, missed = zip(*spread(offset, layers.sections, "Allowing for the kerf", progress), strict=True)
    with_holes = [k for k, found in enumerate(holes) if len(found)]
    with_gaps = [k for k, found in enumerate(missed) if not found.is_empty]
    warnings = []
    if with_holes:
        if layers.exact and not settings.skip_small_holes:
            for done, k in enumerate(with_holes):
                progress("Checking small holes", done / len(with_holes))
                _refuse_bores(holes[k], k, layers, settings)
        warnings.append(_left_uncut("a hole", with_holes, holes[with_holes[0]][0], layers, settings))
    if with_gaps := sorted(set(with_gaps) - set(with_holes)):
        warnings.append(_left_uncut("a slot or a sharp corner", with_gaps, missed[with_gaps[0]], layers, settings))
    return Kerfed(list(regions), offset_error(half, allowed), tuple(warnings))


def _holes(section: Region) -> Region:
    rings, polygon = shapely.get_rings(shapely.get_parts(section), return_index=True)
    return shapely.polygons(rings[np.diff(polygon, prepend=-1) == 0])


def _swallowed_holes(section: Region, grown: Region) -> Region:
    holes = _holes(section)
    shapely.prepare(grown)
    swallowed = holes[shapely.covers(grown, holes)]
    shapely.destroy_prepared(grown)
    return swallowed


def _refuse_bores(holes: Region, k: int, layers: Layers, settings: CutSettings) -> None:
    """Any cavity narrows to nothing somewhere. A hole that stays the same for a kerf's depth is a feature."""
    heights = layers.heights[k] + np.array([-settings.kerf, settings.kerf])
    beside = sections_at(layers.mesh, heights, settings.tolerance, silent) if layers.mesh else [layers.sections[k]]
    near = np.concatenate([_holes(one) for one in beside])
    for hole, other in shapely.STRtree(near).query(holes, predicate="intersects").T:
        if SAME_SIZE <= holes[hole].area / near[other].area <= 1 / SAME_SIZE:
            raise LomError(
                f"A kerf of {settings.kerf:g} mm swallows the hole {_where(holes[hole], k, layers, settings)}. "
                "Use a smaller kerf, widen the hole, or switch on 'skip small holes' to leave it uncut."
            )


def _left_uncut(what: str, found_in: list[int], first: Region, layers: Layers, settings: CutSettings) -> str:
    return (
        f"In {len(set(layers.heights[found_in]))} layer(s) {what} is narrower than the kerf of {settings.kerf:g} mm "
        f"and is left uncut, first {_where(first, found_in[0], layers, settings)}."
    )


def _where(place: Region, k: int, layers: Layers, settings: CutSettings) -> str:
    point = place.centroid if place.contains(place.centroid) else shapely.point_on_surface(place)
    in_model = transform(np.array([[point.x, point.y, layers.heights[k]]]), np.linalg.inv(layers.to_build))[0]
    x, y, z = in_model.round(2) + 0.0
    layer = int((layers.heights[k] - layers.base) / settings.thickness) + 1
    return f"in layer {layer} at the model's ({x:g}, {y:g}, {z:g})"
