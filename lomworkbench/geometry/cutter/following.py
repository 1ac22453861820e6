"""A cutter that rides on a drop_cutter: along lines as seen from above, or round it at one height.

Both are sampled adaptively. Then every move is swept against the mesh, since samples can straddle a small feature.
"""

import math
from dataclasses import dataclass

import numpy as np

from lomworkbench.geometry.arrays import Bools, Floats, Ints, runs, starts_of
from lomworkbench.geometry.curves import distance_to_chords
from lomworkbench.geometry.cutter.dropcutter import DropCutter
from lomworkbench.geometry.cutter.shape import Cutter
from lomworkbench.geometry.kernels import kernel
from lomworkbench.geometry.tolerance import Surfacing
from lomworkbench.progress import Progress

MAX_ROUNDS = 30

SMOOTH = 4
"""Where one step rises within this many tolerances of the next, the surface has no bend."""


@dataclass(frozen=True)
class SurfaceFollower:
    drop_cutter: DropCutter
    cutter: Cutter  # grown by the allowance
    lower: float  # how far that one's tip is below the real tool's, which all heights are of
    tolerance: float

    @property
    def spacing(self) -> float:
        """Between first samples. A round cutter cuts a point between two of them by half the tolerance at most."""
        return min(math.sqrt(4 * self.cutter.radius * self.tolerance), self.cutter.radius / 2)

    def heights(self, places: Floats, floor: float, progress: Progress) -> Floats:
        return np.maximum(self.drop_cutter.drop(self.cutter, places, floor - self.lower, progress) + self.lower, floor)

    def blocked(self, points: Floats, progress: Progress, by: float = 0.0) -> Bools:
        """For a cutter that is thicker `by` so much."""
        cutter, lower = self.cutter.grown(by)
        return self.drop_cutter.blocks(cutter, points - [0, 0, self.lower + lower], progress)

    def gouges(self, tails: Floats, heads: Floats, progress: Progress, share: float = Surfacing.GOUGE) -> Bools:
        """Which moves go into the mesh by more than that share of the tolerance. Their ends must not."""
        cutter, lower = self.cutter.grown(-min(share * self.tolerance, self.cutter.radius / 2))
        down = [0, 0, self.lower + lower]
        return self.drop_cutter.blocks_between(cutter, tails - down, heads - down, progress)

    def drape(self, segments: Floats, floor: float, progress: Progress) -> tuple[Floats, Ints]:
        """(n, 2, 2) segments as polylines of (m, 3) points, and where each starts."""
        lengths = np.hypot(*(segments[:, 1] - segments[:, 0]).T)

        def at(line: Ints, share: Floats) -> Floats:
            """Rows of X, Y, Z, the line and the share of it."""
            places = segments[line, 0] * (1 - share[:, None]) + segments[line, 1] * share[:, None]
            return np.column_stack((places, self.heights(places, floor, progress), line, share))

        def halved(tails: Floats, heads: Floats) -> Floats:
            return at(tails[:, 3].astype(np.int64), (tails[:, 4] + heads[:, 4]) / 2)

        counts = np.ceil(lengths / (2 * self.spacing)).astype(np.int64).clip(1)
        line = np.repeat(np.arange(len(segments)), counts + 1)
        found = [at(line, runs(0 * counts, counts + 1) / counts[line])]
        tails, heads = _steps(found[0])
        # Across a step the middle may fall on the chord by chance, so near any bend both halves must pass as well.
        bends = np.pad(np.abs(np.diff(heads[:, 2] - tails[:, 2])), 1) > SMOOTH * self.tolerance
        suspect = bends[:-1] | bends[1:]
        for _ in range(MAX_ROUNDS):
            found.append(middles := halved(tails, heads))
            far = distance_to_chords(middles[:, :3], tails[:, :3], heads[:, :3]) > Surfacing.SAMPLE * self.tolerance
            split = (far | suspect) & (np.hypot(*(heads - tails)[:, :2].T) > 2 * Surfacing.SAMPLE * self.tolerance)
            if not split.any():
                break
            (tails, heads), suspect = _halves(tails[split], middles[split], heads[split]), np.repeat(far[split], 2)
        rows = _in_order(found)
        found = [rows[_thin(rows[:, :3].copy(), _starts(rows), Surfacing.THIN * self.tolerance)]]
        tails, heads = _steps(found[0])
        while (bad := self.gouges(tails[:, :3], heads[:, :3], progress)).any():
            # This ends, because a move that is shorter across than the cutter was made thinner cannot gouge.
            found.append(middles := halved(tails[bad], heads[bad]))
            tails, heads = _halves(tails[bad], middles, heads[bad])
            if len(found) > MAX_ROUNDS:
                raise AssertionError("a move gouges however short it is made")
        rows = _in_order(found)
        return rows[:, :3].copy(), _starts(rows)

    def outline(self, blocked: Floats, free: Floats, starts: Ints, progress: Progress) -> tuple[Floats, Ints, Bools]:
        """Closed lines at which the cutter just touches, each level and with the drop_cutter on its left.

        They are given by pairs of (n, 3) points to either side. The result is their points, their starts, and for
        each point whether the move from it is safe. A line ends on its first point.
        """
        counts, near = np.diff(starts), Surfacing.SAMPLE * self.tolerance
        line, rank = np.repeat(np.arange(len(counts)), counts + 1), runs(0 * counts, counts + 1)
        points = self._edge(blocked, free, progress)[starts[line] + rank % counts[line]]
        found, unsafe = [np.column_stack((points, line, rank))], []
        tails, heads = _steps(found[0])
        for turn in range(MAX_ROUNDS):
            lengths, middles = np.hypot(*(heads - tails)[:, :2].T), (tails + heads) / 2
            rights = np.zeros((len(tails), 3))
            rights[:, :2] = (heads - tails)[:, 1::-1] * [1, -1] / np.maximum(lengths, 1e-30)[:, None]
            bad = self.gouges(tails[:, :3], heads[:, :3], progress, Surfacing.SAMPLE)
            short = ~bad & (lengths > 4 * near)
            short[short] = ~self.blocked(middles[short, :3] - near * rights[short], progress)
            unsure = (bad | short) & (lengths > near / 4) & (turn < MAX_ROUNDS - 1)
            moved, has_edge = self._across(middles[unsure, :3], rights[unsure], 2 * lengths[unsure], progress)
            middles[unsure, :3], unsure[unsure] = moved, has_edge
            unsafe.append(tails[bad & ~unsure, 3:])
            if not unsure.any():
                break
            found.append(middles[unsure])
            tails, heads = _halves(tails[unsure], middles[unsure], heads[unsure])
        rows = _in_order(found)
        return rows[:, :3].copy(), _starts(rows), ~np.isin(rows[:, 3:] @ [1, 1j], np.concatenate(unsafe) @ [1, 1j])

    def _across(self, points: Floats, rights: Floats, reach: Floats, progress: Progress) -> tuple[Floats, Bools]:
        """The nearest place of touching to the side of each point, and whether there is one within reach."""
        inside = self.blocked(points, progress)
        ways, before, after = np.where(inside[:, None], rights, -rights), points.copy(), points.copy()
        found, step = np.zeros(len(points), bool), Surfacing.SAMPLE * self.tolerance
        while (asked := np.flatnonzero(~found & (step < 3 * reach))).size:
            before[asked], after[asked] = after[asked], points[asked] + step * ways[asked]
            found[asked], step = self.blocked(after[asked], progress) != inside[asked], 3 * step
        blocked, free = np.where(inside[:, None], (before, after), (after, before))
        points = points.copy()
        points[found] = self._edge(blocked[found], free[found], progress)
        return points, found

    def _edge(self, blocked: Floats, free: Floats, progress: Progress) -> Floats:
        """Between each pair, a free point that all but touches."""
        blocked, free = blocked.copy(), free.copy()
        while (
            wide := np.flatnonzero(np.hypot(*(blocked - free)[:, :2].T) > Surfacing.SAMPLE * self.tolerance / 3)
        ).size:
            middles = (blocked[wide] + free[wide]) / 2
            inside = self.blocked(middles, progress)
            blocked[wide[inside]], free[wide[~inside]] = middles[inside], middles[~inside]
        return free


def _steps(rows: Floats) -> tuple[Floats, Floats]:
    same = rows[:-1, 3] == rows[1:, 3]
    return rows[:-1][same], rows[1:][same]


def _halves(tails: Floats, middles: Floats, heads: Floats) -> tuple[Floats, Floats]:
    return np.hstack((tails, middles)).reshape(-1, 5), np.hstack((middles, heads)).reshape(-1, 5)


def _in_order(found: list[Floats]) -> Floats:
    rows = np.concatenate(found)
    return rows if len(found) == 1 else np.asarray(rows[np.lexsort((rows[:, 4], rows[:, 3]))])


def _starts(rows: Floats) -> Ints:
    return starts_of(np.bincount(rows[:, 3].astype(np.int64)))


@kernel
def _thin(points: Floats, starts: Ints, tolerance: float) -> Bools:
    """Which points to keep, by Douglas and Peucker's rule in space."""
    kept = np.zeros(len(points), np.bool_)
    for line in range(len(starts) - 1):
        first, last = starts[line], starts[line + 1] - 1
        kept[first] = kept[last] = True
        end = last
        while first < last:
            dx, dy, dz = (
                points[end, 0] - points[first, 0],
                points[end, 1] - points[first, 1],
                points[end, 2] - points[first, 2],
            )
            squared, worst, furthest = max(dx * dx + dy * dy + dz * dz, 1e-30), tolerance * tolerance, -1
            for i in range(first + 1, end):
                x, y, z = (
                    points[i, 0] - points[first, 0],
                    points[i, 1] - points[first, 1],
                    points[i, 2] - points[first, 2],
                )
                share = min(max((x * dx + y * dy + z * dz) / squared, 0.0), 1.0)
                off = (x - share * dx) ** 2 + (y - share * dy) ** 2 + (z - share * dz) ** 2
                if off > worst:
                    worst, furthest = off, i
            if furthest >= 0:
                kept[furthest], end = True, furthest
                continue
            first, end = end, min(end + 1, last)
            while not kept[end]:
                end += 1
    return kept
