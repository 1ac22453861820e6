"""Nest pieces on sheets by their true shapes.

Each piece is prepared in a few poses, one for each angle that it may take. A trial places the pieces from large to
small, each on the first sheet that has room and as far left as it goes. Trials differ in how they measure a piece's
size and how they choose its pose, and later ones add seeded random noise. The trial that uses the least length is kept.
"""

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
"""A sheet is divided into this many rows for packing."""

TOTAL_PLACEMENTS = 6000
"""About this many pieces are placed in all trials together."""

MAX_TRIALS = 192

PLAIN_TRIALS = 12
"""This many trials use the rules without noise: three measures of size, each with four ways to choose a pose."""

OPEN_SHEETS = 12
"""A piece is tried on at most this many of the sheets in use. They are the sheets with the most room."""

COARSE = 0.02
"""Outlines are simplified by this many mm, and grown by as much."""

_ANGLE_COUNTS = {"free": 8, "quarter": 4, "half": 2, "locked": 1}

_POSE_WEIGHTS = (
    ((1, 0), (0, 1)),  # by its centre of area, or by its right edge
    ((0, 0), (0, 0.5)),  # by its left edge, or by the middle of its box
)
"""A pose is judged by how far left one of its points lies. These are the weights of its centre and of its width."""


class Place(NamedTuple):
    """Says where a piece goes. It is rotated about the origin by `angle`, in radians, and then moved by `x` and `y`."""

    sheet: int
    angle: float
    x: float
    y: float

    def of(self, points: Floats) -> Floats:
        """Return where points of the piece lie on the sheet."""
        cos = math.cos(self.angle)
        sin = math.sin(self.angle)
        return np.asarray(points @ [[cos, sin], [-sin, cos]] + (self.x, self.y))


class _Pose(NamedTuple):
    """Holds a piece at one angle, ready for packing."""

    angle: float
    corner: Floats  # the low corner of its box, with the spacing
    profile: Profile


class _Layout(NamedTuple):
    length: float  # the length of material that is used, over all sheets
    places: list[Place]


@dataclass(frozen=True)
class Nester:
    """Nests shapes on sheets of one size."""

    size: tuple[float, float]
    margin: float
    spacing: float
    rotation: str

    @property
    def _room(self) -> Floats:
        """Return the usable size of a sheet. Each piece carries half the spacing, which may reach into the margin."""
        return np.array(self.size) - 2 * self.margin + self.spacing

    @property
    def _row_height(self) -> float:
        return float(self._room[1] / ROWS)

    def nest(self, shapes: Sequence[Region], too_large: Callable[[int], Exception], progress: Progress) -> list[Place]:
        """Return a place for each shape. `too_large` makes the error for the index of a shape that fits no sheet."""
        poses = spread(self._poses, shapes, "Rotating pieces", progress)
        for index, shape_poses in enumerate(poses):
            if not shape_poses:
                raise too_large(index)
        trial_count = min(max(TOTAL_PLACEMENTS // len(shapes), 2), MAX_TRIALS)
        trial_progress = within(progress, "Nesting", 0.0)
        layouts = spread(lambda seed: self._trial(poses, seed, trial_progress), range(trial_count), "Nesting", progress)
        return min(layouts, key=lambda layout: layout.length).places

    def _poses(self, shape: Region) -> list[_Pose]:
        """Return the distinct poses in which the shape fits on a sheet."""
        row_height = self._row_height
        hull = shapely.get_coordinates(shapely.convex_hull(shape))
        growth = (self.spacing / 2 + COARSE) * (1 + SLACK)
        edges = boundary(shapely.buffer(shapely.simplify(shape, COARSE), growth)).segments
        poses: list[_Pose] = []
        for angle in self._fitting_angles(shape, hull):
            low, high = self._box(hull, angle)
            outline = profile(_rotated(edges, angle).clip(low, high) - low, row_height)
            if not any(_alike(outline, pose.profile, row_height) for pose in poses):
                poses.append(_Pose(angle, low, outline))
        return poses

    def _box(self, hull: Floats, angle: float) -> Floats:
        """Return the low and high corners of the rotated hull's box, with half the spacing on each side."""
        points = _rotated(hull, angle)
        half_spacing = self.spacing / 2
        return np.array([points.min(axis=0) - half_spacing, points.max(axis=0) + half_spacing])

    def _fitting_angles(self, shape: Region, hull: Floats) -> list[float]:
        """Return the allowed angles at which the shape fits on a sheet, with quarter turns before diagonals."""

        def fits(angle: float) -> bool:
            return bool((np.ptp(self._box(hull, angle), axis=0) <= self._room + 1e-8).all())

        base = self._squared_angle(shape, hull) if self.rotation == "free" else 0.0
        count = _ANGLE_COUNTS[self.rotation]
        angles = [base + 2 * math.pi * step / count for step in range(count)]
        angles.sort(key=lambda angle: round((angle - base) / (math.pi / 4)) % 2)
        fitting = [angle for angle in angles if fits(angle)]
        if self.rotation == "free" and not fitting:
            # A long piece may still fit at a slant.
            for angle in np.radians(np.arange(0, 180, 0.5)).tolist():
                if fits(angle):
                    return [angle]
        return fitting

    def _squared_angle(self, shape: Region, hull: Floats) -> float:
        """Return the angle that squares the shape's smallest box to the sheet, or 0 if that gains less than 2%."""
        start, end = shapely.get_coordinates(shapely.oriented_envelope(shape))[:2]
        dx, dy = end - start
        angle = -math.atan2(dy, dx)
        area_as_given = np.ptp(self._box(hull, 0.0), axis=0).prod()
        area_squared = np.ptp(self._box(hull, angle), axis=0).prod()
        return angle if area_squared * 1.02 < area_as_given else 0.0

    def _trial(self, poses: list[list[_Pose]], seed: int, progress: Progress) -> _Layout:
        """Place all the pieces once. The seed selects the rules, and the noise of the later trials."""
        random = np.random.default_rng(seed)
        row_height = self._row_height
        profiles = [piece_poses[0].profile for piece_poses in poses]
        areas = np.array([np.diff(outline.spans).sum() for outline in profiles])
        boxes = np.array([(outline.width, outline.height * row_height) for outline in profiles])
        size_measures = (boxes.prod(axis=1), areas, boxes.max(axis=1) ** 2)
        sizes = size_measures[seed // 2 % 3]
        weights = _POSE_WEIGHTS[seed // 6 % 2][seed % 2]
        noise = 0.0 if seed < PLAIN_TRIALS else random.uniform(0, 0.2)
        order = np.argsort(-sizes * random.normal(1, noise, len(poses)), kind="stable")
        sheets: list[Sheet] = []
        places = [Place(0, 0, 0, 0)] * len(poses)
        for piece in order:
            progress("", 0.0)
            for sheet in _sheets_to_try(sheets, areas[piece]):
                if sheet == len(sheets):
                    sheets.append(Sheet(float(self._room[0]), ROWS))
                best = _best_pose(sheets[sheet], poses[piece], weights, noise, random)
                if best:
                    pose, x, row = best
                    sheets[sheet].put(pose.profile, x, row)
                    shift = self.margin - self.spacing / 2 - pose.corner + (x, row * row_height)
                    places[piece] = Place(sheet, pose.angle, *shift.tolist())
                    break
        return _Layout((len(sheets) - 1) * self.size[0] + sheets[-1].used, places)


def _rotated(points: Floats, angle: float) -> Floats:
    return Place(0, angle, 0, 0).of(points)


def _sheets_to_try(sheets: list[Sheet], area: float) -> list[int]:
    """Return the indices of the sheets that may have room for a piece of this area, and then that of a new sheet."""
    emptiest = sorted(range(len(sheets)), key=lambda index: -sheets[index].room)[:OPEN_SHEETS]
    with_room = sorted(index for index in emptiest if sheets[index].room >= 0.9 * area)
    return [*with_room, len(sheets)]


def _best_pose(
    sheet: Sheet, poses: list[_Pose], weights: tuple[float, float], noise: float, random: np.random.Generator
) -> tuple[_Pose, float, int] | None:
    """Return the pose that gets furthest left on the sheet, with its X and its row. Return None if no pose fits."""
    centre_weight, width_weight = weights
    best = None
    best_score = math.inf
    for pose in poses:
        offset = centre_weight * pose.profile.middle + width_weight * pose.profile.width
        offset *= random.normal(1, 2 * noise)
        x, row = sheet.leftmost(pose.profile, best_score - offset - 1e-3)
        if math.isfinite(x):
            best = (pose, x, row)
            best_score = x + offset
    return best


def _alike(first: Profile, second: Profile, row_height: float) -> bool:
    """Return whether two profiles are nearly the same, as those of a disc are at any angle."""
    if abs(first.height - second.height) > 1 or abs(first.width - second.width) > row_height:
        return False
    row_count = max(first.height, second.height)
    first_moments = _row_moments(first, row_count)
    second_moments = _row_moments(second, row_count)
    differences = np.abs(first_moments - second_moments).sum(axis=1)
    return bool((differences <= 0.05 * first_moments.sum(axis=1)).all())


def _row_moments(outline: Profile, row_count: int) -> Floats:
    """Return two measures of each row: the length that the shape covers, and twice the moment of that about X = 0."""
    return np.array([np.bincount(outline.rows, np.diff(outline.spans**power)[:, 0], row_count) for power in (1, 2)])
