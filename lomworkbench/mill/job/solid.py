"""What milling asks of the part: what is in the way at each height, and where its floors are."""

from collections.abc import Hashable
from functools import cached_property

import numpy as np
import shapely

from lomworkbench.geometry import tolerance
from lomworkbench.geometry.cutter.dropcutter import DropCutter
from lomworkbench.geometry.mesh.shadow import Overhangs, footprint
from lomworkbench.geometry.mesh.slicing import slice_mesh
from lomworkbench.geometry.mesh.triangles import Mesh
from lomworkbench.geometry.planar.polylines import Region, areal
from lomworkbench.geometry.tolerance import Milling
from lomworkbench.model.holes import Hole, find_holes

UPRIGHT = 1e-7
"""The slope from the vertical below which a triangle is a wall."""

LEAST_FLOOR = 0.05
"""In mm2. Less than this is a level triangle at the top of a curve."""


class Solid:
    def __init__(self, mesh: Mesh, allowed: float) -> None:
        self.mesh, self._lift, self._crack = mesh, tolerance.LIFT * allowed, Milling.MESH * allowed
        self.low, self.high = mesh.points.min(axis=0), mesh.points.max(axis=0)
        self.base, self.top = float(self.low[2]), float(self.high[2])
        self.closed = bool((mesh.twins >= 0).all())  # an open mesh has no shadows, and either side may be its top
        rises = mesh.normals[:, 2] if self.closed else np.abs(mesh.normals[:, 2])
        self._up = rises > UPRIGHT * np.linalg.norm(mesh.normals, axis=1)
        heights = mesh.points[mesh.triangles, 2]
        self._lows, self._highs = heights.min(axis=1), heights.max(axis=1)
        self._ups = np.sort(self._lows[self._up]), np.sort(self._highs[self._up])
        self._shadows: dict[Hashable, Region] = {}

    def stage(self, z: float) -> Hashable:
        """The same for heights that have only upright walls between them, and so the same shadow."""
        begun, ended = (int(np.searchsorted(ends, max(z, self.base) + self._lift, "right")) for ends in self._ups)
        return ended, z if begun > ended else None

    def shadow(self, z: float) -> Region:
        """All that is part at some height above z."""
        stage = self.stage(z)
        if stage not in self._shadows:
            plane = max(z, self.base) + self._lift
            (section,) = slice_mesh(self.mesh, np.array([plane]))
            self._shadows[stage] = areal(self._overhangs.shadow(section, plane, self.top + 1, self._crack))
        return self._shadows[stage]

    @cached_property
    def floors(self) -> dict[float, Region]:
        """The level faces that look up, by height from the top down. Some may be covered from above."""
        level = self._up & (self._highs - self._lows < self._lift)
        if self.mesh.faces is not None:
            level &= (self.mesh.faces < 0) | ~np.isin(self.mesh.faces, self.mesh.faces[~level & self._up])
        found = {}
        while level.any():
            z = float(self._highs[level].max())
            here = level & (self._highs > z - self._lift)
            level &= ~here
            if np.abs(self.mesh.normals[here, 2]).sum() / 2 > LEAST_FLOOR:
                found[z] = footprint(self.mesh, self._crack, here)
        return found

    def wide_floors(self, area: float) -> dict[float, Region]:
        """Those that are worth a level of their own."""
        return {z: floor for z, floor in self.floors.items() if floor.area > area and z > self.base + self._lift}

    def seen_floor(self, z: float) -> Region:
        """What can be seen from above of the floors at that height."""
        seen = shapely.get_parts(areal(shapely.difference(self.floors[z], self.shadow(z))))
        return shapely.MultiPolygon(list(seen[shapely.area(seen) > self._crack * shapely.length(seen)]))

    @cached_property
    def holes(self) -> list[Hole]:
        return find_holes(self.mesh)

    @cached_property
    def drop_cutter(self) -> DropCutter:
        return DropCutter(self.mesh.points[self.mesh.triangles[self._up | (not self.closed)]])

    @cached_property
    def _overhangs(self) -> Overhangs:
        return Overhangs(self.mesh)
