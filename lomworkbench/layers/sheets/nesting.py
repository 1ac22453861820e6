"""Nest pieces on sheets by their true shapes. Several orders and rules are tried, and the shortest is kept."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from lomworkbench.geometry.arrays import Floats
from lomworkbench.geometry.planar.packing import Profile, Sheet, profile
from lomworkbench.geometry.planar.polylines import Region, boundary
from lomworkbench.layers.sheets.cores import SLACK
from lomworkbench.progress import Progress, spread, within

ROWS = 1600
"""Across a sheet."""

EFFORT, MOST_TRIES = 6000, 192
"""So many pieces are placed in all, over no more than so many tries."""

OPEN_SHEETS = 12
"""A piece is tried on no more than so many of the sheets that are begun: those with most room."""

COARSE = 0.02
"""Outlines are simplified by this many mm, and grown by as much."""

_TURNS = {"free": 8, "quarter": 4, "half": 2, "locked": 1}


class Place(NamedTuple):
    """A piece is turned about the origin, by radians, and then moved."""

    sheet: int
    angle: float
    x: float
    y: float

    def of(self, points: Floats) -> Floats:
        cos, sin = math.cos(self.angle), math.sin(self.angle)
        return np.asarray(points @ [[cos, sin], [-sin, cos]] + (self.x, self.y))


class _Pose(NamedTuple):
    angle: float
    corner: Floats  # of its box, with the spacing
    profile: Profile


@dataclass(frozen=True)
class Nester:
    size: tuple[float, float]
    margin: float
    spacing: float
    rotation: str

    @property
    def _room(self) -> Floats:
        """Each piece carries half the spacing, which may reach into the margin."""
        return np.array(self.size) - 2 * self.margin + self.spacing

    def nest(self, shapes: Sequence[Region], too_large: Callable[[int], Exception], progress: Progress) -> list[Place]:
        poses = spread(self._poses, shapes, "Turning pieces", progress)
        for k in (k for k, some in enumerate(poses) if not some):
            raise too_large(k)
        tries = range(min(max(EFFORT // len(shapes), 2), MOST_TRIES))
        tick = within(progress, "Nesting", 0.0)
        return min(
            spread(lambda seed: self._try(poses, seed, tick), tries, "Nesting", progress), key=lambda one: one[0]
        )[1]

    def _poses(self, shape: Region) -> list[_Pose]:
        half, row = self.spacing / 2, self._room[1] / ROWS
        hull = shapely.get_coordinates(shapely.convex_hull(shape))
        edges = boundary(shapely.buffer(shapely.simplify(shape, COARSE), (half + COARSE) * (1 + SLACK))).segments

        def box(angle: float) -> Floats:
            points = Place(0, angle, 0, 0).of(hull)
            return np.array([points.min(axis=0) - half, points.max(axis=0) + half])

        def fits(angle: float) -> bool:
            return bool((np.ptp(box(angle), axis=0) <= self._room + 1e-8).all())

        square = 0.0
        if self.rotation == "free":  # square to its smallest box, unless that gains little
            a, b = shapely.get_coordinates(shapely.oriented_envelope(shape))[:2]
            square = min(
                0.0, -math.atan2(*(b - a)[::-1]), key=lambda one: np.ptp(box(one), axis=0).prod() * (1.02 if one else 1)
            )
        count = _TURNS[self.rotation]
        angles = list(
            filter(
                fits,
                sorted(
                    (square + 2 * math.pi * k / count for k in range(count)),
                    key=lambda one: round((one - square) / (math.pi / 4)) % 2,
                ),
            )
        )
        if self.rotation == "free" and not angles:
            angles = list(filter(fits, np.radians(np.arange(0, 180, 0.5)).tolist()))[:1]
        poses: list[_Pose] = []
        for angle in angles:
            low, high = box(angle)
            found = profile(Place(0, angle, 0, 0).of(edges).clip(low, high) - low, row)
            if not any(_alike(found, other.profile, row) for other in poses):
                poses.append(_Pose(angle, low, found))
        return poses

    def _try(self, poses: list[list[_Pose]], seed: int, progress: Progress) -> tuple[float, list[Place]]:
        """The length that is used, and the places. The first tries are plain rules; later ones shake those a little."""
        random, row, sheets = np.random.default_rng(seed), self._room[1] / ROWS, list[Sheet]()
        areas = np.array([np.diff(some[0].profile.spans).sum() for some in poses])
        boxes = np.array([(some[0].profile.width, some[0].profile.height * row) for some in poses])
        sizes = (boxes.prod(axis=1), areas, boxes.max(axis=1) ** 2)[seed // 2 % 3]
        shake = 0.0 if seed < 12 else random.uniform(0, 0.2)
        # A pose is judged by where its middle comes, or its right edge, or its left.
        by_middle, by_width = (((1, 0), (0, 1)), ((0, 0), (0, 0.5)))[seed // 6 % 2][seed % 2]
        places = [Place(0, 0, 0, 0)] * len(poses)
        for k in np.argsort(-sizes * random.normal(1, shake, len(poses)), kind="stable"):
            progress("", 0.0)
            roomy = sorted(range(len(sheets)), key=lambda s: -sheets[s].room)[:OPEN_SHEETS]
            for s in (*sorted(s for s in roomy if sheets[s].room >= 0.9 * areas[k]), len(sheets)):
                if s == len(sheets):
                    sheets.append(Sheet(float(self._room[0]), ROWS))
                least, best = math.inf, None
                for pose in poses[k]:
                    lead = (by_middle * pose.profile.middle + by_width * pose.profile.width) * random.normal(
                        1, 2 * shake
                    )
                    x, at = sheets[s].leftmost(pose.profile, least - lead - 1e-3)
                    if math.isfinite(x):
                        least, best = x + lead, (pose, x, at)
                if best:
                    pose, x, at = best
                    sheets[s].put(pose.profile, x, at)
                    places[k] = Place(
                        s, pose.angle, *(self.margin - self.spacing / 2 - pose.corner + (x, at * row)).tolist()
                    )
                    break
        return (len(sheets) - 1) * self.size[0] + sheets[-1].used, places


def _alike(one: Profile, other: Profile, row: float) -> bool:
    """As a disc is at any angle."""
    if abs(one.height - other.height) > 1 or abs(one.width - other.width) > row:
        return False
    size = max(one.height, other.height)
    first, second = (
        np.array([np.bincount(each.rows, np.diff(each.spans**power)[:, 0], size) for power in (1, 2)])
        for each in (one, other)
    )
    return bool((np.abs(first - second).sum(axis=1) <= 0.05 * first.sum(axis=1)).all())
