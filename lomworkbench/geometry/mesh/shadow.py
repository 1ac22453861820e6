"""The shadow that a slab of a solid casts straight down."""

import numpy as np
import shapely

from lomworkbench.geometry.arrays import Bools, Floats
from lomworkbench.geometry.mesh.triangles import WELD_DISTANCE, Mesh
from lomworkbench.geometry.planar.contours import material, wound
from lomworkbench.geometry.planar.polylines import Polylines, Region, areal

FACING_DOWN = 1e-9
"""The least slope of an overhang, so that rounding does not make a pattern of them on an upright wall."""

FEW = 2000
"""So many overhangs are quicker to test one by one than to unite."""


class Overhangs:
    """A mesh's triangles that face down. A slab's shadow is its lowest section plus the overhangs inside it."""

    def __init__(self, mesh: Mesh) -> None:
        corners = mesh.points[mesh.triangles]
        down = mesh.normals[:, 2] < -FACING_DOWN * np.linalg.norm(mesh.normals, axis=1)
        self._corners = corners[down]
        self._is_rim = ~down[mesh.twins // 3].reshape(-1, 3)[down]
        self._low, self._high = self._corners[..., 2].min(axis=1), self._corners[..., 2].max(axis=1)

    def shadow(self, section: Polylines, bottom: float, top: float, crack: float) -> Region:
        """All that is material at some height from `bottom` to `top`, given the contours at `bottom`."""
        inside = (self._high > bottom) & (self._low <= top)
        tails = self._corners[inside]
        if len(tails) <= FEW and _covers(region := material(section, crack), tails):
            return region
        heads = np.roll(tails, -1, axis=1)
        # The overhangs' outline: their rims within the slab, and their own sections by its two faces.
        rim = self._is_rim[inside] & (np.maximum(tails, heads)[..., 2] > bottom)
        rim &= np.minimum(tails, heads)[..., 2] <= top
        a, b = tails[rim], heads[rim]
        rims = np.stack((_at(b, a, b[:, 2].clip(bottom, top)), _at(a, b, a[:, 2].clip(bottom, top))), axis=1)
        outline = (rims, _section(tails, heads, top), _section(tails, heads, bottom)[:, ::-1])
        return wound(np.concatenate((section.segments, *outline)), crack)


def _covers(region: Region, corners: Floats) -> bool:
    """As it does the roof of a hole through the part's side."""
    if not len(corners):
        return True
    room = shapely.buffer(region, WELD_DISTANCE, join_style="mitre")
    shapely.prepare(room)
    middles = corners[..., :2].mean(axis=1)
    return bool(
        shapely.contains_xy(room, *middles.T).all() and shapely.covers(room, shapely.polygons(corners[..., :2])).all()
    )


def _section(tails: Floats, heads: Floats, z: float) -> Floats:
    rises, falls = (tails[..., 2] <= z) & (heads[..., 2] > z), (tails[..., 2] > z) & (heads[..., 2] <= z)
    level = np.full(rises.sum(), z)
    return np.stack((_at(tails[falls], heads[falls], level), _at(tails[rises], heads[rises], level)), axis=1)


def _at(a: Floats, b: Floats, z: Floats) -> Floats:
    """X and Y where each edge is at height z, to the same bits as the slicer and whichever way the edge runs."""
    low, high = np.where(a[:, 2:] < b[:, 2:], (a, b), (b, a))
    rise = high[:, 2] - low[:, 2]
    between = low + ((z - low[:, 2]) / np.where(rise > 0, rise, 1))[:, None] * (high - low)
    return np.where((z == a[:, 2])[:, None], a, np.where((z == b[:, 2])[:, None], b, between))[:, :2]


def footprint(mesh: Mesh, crack: float, which: Bools | bool = True) -> Region:
    """All that lies under or over the triangles, whichever way they face."""
    rims = [mesh.rim(which & (way * mesh.normals[:, 2] > 0))[:, ::way, :2] for way in (1, -1)]
    return areal(wound(np.concatenate(rims), crack))
