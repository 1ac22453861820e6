"""The shadow that a slab of a solid casts straight down."""

import numpy as np
import shapely

from lomworkbench.geometry.arrays import Bools, Floats
from lomworkbench.geometry.mesh.triangles import WELD_DISTANCE, Mesh
from lomworkbench.geometry.planar.contours import material, wound
from lomworkbench.geometry.planar.polylines import Polylines, Region, areal

FACING_DOWN = 1e-9
"""An overhang leans by at least this much, so that rounding does not make overhangs on an upright wall."""

FEW = 2000
"""Up to this many overhangs, it is quicker to test them one by one than to unite them."""


class Overhangs:
    """A mesh's triangles that face down. A slab's shadow is its lowest section plus the overhangs inside it."""

    def __init__(self, mesh: Mesh) -> None:
        corners = mesh.points[mesh.triangles]
        faces_down = mesh.normals[:, 2] < -FACING_DOWN * np.linalg.norm(mesh.normals, axis=1)
        neighbour_faces_down = faces_down[mesh.twins // 3].reshape(-1, 3)
        self._corners = corners[faces_down]
        self._is_rim = ~neighbour_faces_down[faces_down]
        self._low = self._corners[..., 2].min(axis=1)
        self._high = self._corners[..., 2].max(axis=1)

    def shadow(self, section: Polylines, bottom: float, top: float, crack: float) -> Region:
        """Return all that is material at some height from `bottom` to `top`. `section` is the contours at `bottom`."""
        in_slab = (self._high > bottom) & (self._low <= top)
        tails = self._corners[in_slab]
        if len(tails) <= FEW:
            region = material(section, crack)
            if _covers(region, tails):
                return region
        heads = np.roll(tails, -1, axis=1)
        # The outline of the overhangs is their rims within the slab, and their sections by the slab's two faces.
        is_rim = self._is_rim[in_slab] & (np.maximum(tails, heads)[..., 2] > bottom)
        is_rim &= np.minimum(tails, heads)[..., 2] <= top
        rim_tails = tails[is_rim]
        rim_heads = heads[is_rim]
        clipped_heads = _at_height(rim_heads, rim_tails, rim_heads[:, 2].clip(bottom, top))
        clipped_tails = _at_height(rim_tails, rim_heads, rim_tails[:, 2].clip(bottom, top))
        rims = np.stack((clipped_heads, clipped_tails), axis=1)
        at_top = _section(tails, heads, top)
        at_bottom = _section(tails, heads, bottom)[:, ::-1]
        return wound(np.concatenate((section.segments, rims, at_top, at_bottom)), crack)


def _covers(region: Region, corners: Floats) -> bool:
    """Return whether the region covers all the triangles, as it does for the roof of a hole in the part's side."""
    if not len(corners):
        return True
    grown = shapely.buffer(region, WELD_DISTANCE, join_style="mitre")
    shapely.prepare(grown)
    centres = corners[..., :2].mean(axis=1)
    if not shapely.contains_xy(grown, *centres.T).all():
        return False
    return bool(shapely.covers(grown, shapely.polygons(corners[..., :2])).all())


def _section(tails: Floats, heads: Floats, z: float) -> Floats:
    """Return the (n, 2, 2) segments in which the plane at height z cuts the triangles that have these edges."""
    rises = (tails[..., 2] <= z) & (heads[..., 2] > z)
    falls = (tails[..., 2] > z) & (heads[..., 2] <= z)
    level = np.full(rises.sum(), z)
    entries = _at_height(tails[falls], heads[falls], level)
    exits = _at_height(tails[rises], heads[rises], level)
    return np.stack((entries, exits), axis=1)


def _at_height(tails: Floats, heads: Floats, z: Floats) -> Floats:
    """Return the X and Y where each edge is at height z.

    The result has the same bits as the slicer's, whichever way the edge runs.
    """
    low, high = np.where(tails[:, 2:] < heads[:, 2:], (tails, heads), (heads, tails))
    rise = high[:, 2] - low[:, 2]
    share = (z - low[:, 2]) / np.where(rise > 0, rise, 1)
    points = low + share[:, None] * (high - low)
    points = np.where((z == heads[:, 2])[:, None], heads, points)
    points = np.where((z == tails[:, 2])[:, None], tails, points)
    return points[:, :2]


def footprint(mesh: Mesh, crack: float, which: Bools | bool = True) -> Region:
    """Return the region that lies under or over the chosen triangles, whichever way they face."""
    facing_up = mesh.rim(which & (mesh.normals[:, 2] > 0))
    facing_down = mesh.rim(which & (mesh.normals[:, 2] < 0))
    rims = np.concatenate((facing_up[:, :, :2], facing_down[:, ::-1, :2]))
    return areal(wound(rims, crack))
