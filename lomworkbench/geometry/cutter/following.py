"""Lead a cutter over a mesh: along lines that are given from above, or round the mesh at one height.

Both kinds of path are sampled adaptively, with more samples where the surface bends. Then every move is swept against
the mesh, because a small feature can lie between two samples.
"""

import math
from collections.abc import Callable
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
"""Where the rises of two steps in a row differ by no more than this many tolerances, the surface has no bend."""

# A sample is a row of five numbers: X, Y, Z and these two.
_LINE = 3  # the number of the line that the sample is on
_ALONG = 4  # a number that grows along that line, and so puts its samples in order


@dataclass(frozen=True)
class SurfaceFollower:
    """Finds paths on which a cutter just touches a mesh. All heights are those of the real tool's tip."""

    drop_cutter: DropCutter
    cutter: Cutter  # the real tool, grown by the stock to leave
    lower: float  # how far the grown cutter's tip is below the real tool's
    tolerance: float

    @property
    def spacing(self) -> float:
        """Return the distance between the first samples.

        At this distance, a round cutter cuts into a point between two samples by at most half the tolerance.
        """
        return min(math.sqrt(4 * self.cutter.radius * self.tolerance), self.cutter.radius / 2)

    def heights(self, places: Floats, floor: float, progress: Progress) -> Floats:
        """Return the height at which the tool rests at each of (n, 2) places. It is never below `floor`."""
        grown_heights = self.drop_cutter.drop(self.cutter, places, floor - self.lower, progress)
        return np.maximum(grown_heights + self.lower, floor)

    def blocked(self, points: Floats, progress: Progress, by: float = 0.0) -> Bools:
        """Return whether the cutter is in the mesh at each of (n, 3) points. It is first made thicker by `by`."""
        cutter, lower = self.cutter.grown(by)
        return self.drop_cutter.blocks(cutter, points - [0, 0, self.lower + lower], progress)

    def gouges(self, tails: Floats, heads: Floats, progress: Progress, share: float = Surfacing.GOUGE) -> Bools:
        """Return which moves enter the mesh by more than `share` of the tolerance. Their ends must be clear of it."""
        thinner_by = min(share * self.tolerance, self.cutter.radius / 2)
        cutter, lower = self.cutter.grown(-thinner_by)
        down = [0, 0, self.lower + lower]
        return self.drop_cutter.blocks_between(cutter, tails - down, heads - down, progress)

    def drape(self, segments: Floats, floor: float, progress: Progress) -> tuple[Floats, Ints]:
        """Lay (n, 2, 2) segments onto the mesh. Return the (m, 3) points of the polylines, and where each starts.

        The segments are sampled, the samples that add nothing are dropped, and moves that gouge are halved.
        """

        def sample_at(line: Ints, share: Floats) -> Floats:
            places = segments[line, 0] * (1 - share[:, None]) + segments[line, 1] * share[:, None]
            return np.column_stack((places, self.heights(places, floor, progress), line, share))

        def sample_between(tails: Floats, heads: Floats) -> Floats:
            return sample_at(tails[:, _LINE].astype(np.int64), (tails[:, _ALONG] + heads[:, _ALONG]) / 2)

        lengths = np.hypot(*(segments[:, 1] - segments[:, 0]).T)
        counts = np.ceil(lengths / (2 * self.spacing)).astype(np.int64).clip(1)
        line = np.repeat(np.arange(len(segments)), counts + 1)
        samples = sample_at(line, runs(np.zeros_like(counts), counts + 1) / counts[line])
        samples = self._refined(samples, sample_between)
        is_kept = _thin(samples[:, :3].copy(), _line_starts(samples), Surfacing.THIN * self.tolerance)
        samples = self._without_gouges(samples[is_kept], sample_between, progress)
        return samples[:, :3].copy(), _line_starts(samples)

    def _refined(self, samples: Floats, sample_between: Callable[[Floats, Floats], Floats]) -> Floats:
        """Add samples until the middle of each move is near to its chord, or the move is very short."""
        found = [samples]
        tails, heads = _moves(samples)
        # At a step in the surface, the middle may fall on the chord by chance. Near a bend, both halves must pass too.
        rises = heads[:, 2] - tails[:, 2]
        bends = np.pad(np.abs(np.diff(rises)), 1) > SMOOTH * self.tolerance
        is_suspect = bends[:-1] | bends[1:]
        for _ in range(MAX_ROUNDS):
            middles = sample_between(tails, heads)
            found.append(middles)
            is_far = distance_to_chords(middles[:, :3], tails[:, :3], heads[:, :3]) > Surfacing.SAMPLE * self.tolerance
            is_long = _level_distances(tails, heads) > 2 * Surfacing.SAMPLE * self.tolerance
            split = (is_far | is_suspect) & is_long
            if not split.any():
                break
            tails, heads = _halves(tails[split], middles[split], heads[split])
            is_suspect = np.repeat(is_far[split], 2)
        return _in_order(found)

    def _without_gouges(
        self, samples: Floats, sample_between: Callable[[Floats, Floats], Floats], progress: Progress
    ) -> Floats:
        """Add samples until no move gouges.

        The test uses a thinner cutter. A move that is shorter, seen from above, than that difference cannot gouge, so
        the halving comes to an end.
        """
        found = [samples]
        tails, heads = _moves(samples)
        while True:
            gouging = self.gouges(tails[:, :3], heads[:, :3], progress)
            if not gouging.any():
                return _in_order(found)
            middles = sample_between(tails[gouging], heads[gouging])
            found.append(middles)
            tails, heads = _halves(tails[gouging], middles, heads[gouging])
            if len(found) > MAX_ROUNDS:
                raise AssertionError("a move gouges however short it is made")

    def outline(self, blocked: Floats, free: Floats, starts: Ints, progress: Progress) -> tuple[Floats, Ints, Bools]:
        """Find closed, level lines on which the cutter just touches the mesh, with the mesh on their left.

        Each line is given roughly, by pairs of (n, 3) points: one where the cutter is blocked and one where it is free.
        A move that gouges, or that passes too far from the mesh, is halved, and its middle is moved sideways to touch.

        Return the points, where each line starts, and for each point whether the move from it is safe. A line ends on
        its first point.
        """
        counts = np.diff(starts)
        near = Surfacing.SAMPLE * self.tolerance
        line = np.repeat(np.arange(len(counts)), counts + 1)
        rank = runs(np.zeros_like(counts), counts + 1)
        points = self._contacts_between(blocked, free, progress)[starts[line] + rank % counts[line]]
        found = [np.column_stack((points, line, rank))]
        unsafe = []
        tails, heads = _moves(found[0])
        for round_number in range(MAX_ROUNDS):
            lengths = _level_distances(tails, heads)
            middles = (tails + heads) / 2
            rights = np.zeros((len(tails), 3))
            rights[:, :2] = (heads - tails)[:, 1::-1] * [1, -1] / np.maximum(lengths, 1e-30)[:, None]
            gouging = self.gouges(tails[:, :3], heads[:, :3], progress, Surfacing.SAMPLE)
            too_far = ~gouging & (lengths > 4 * near)
            too_far[too_far] = ~self.blocked(middles[too_far, :3] - near * rights[too_far], progress)
            split = (gouging | too_far) & (lengths > near / 4) & (round_number < MAX_ROUNDS - 1)
            contacts, has_contact = self._contacts_beside(
                middles[split, :3], rights[split], 2 * lengths[split], progress
            )
            middles[split, :3] = contacts
            split[split] = has_contact
            unsafe.append(tails[gouging & ~split, _LINE:])
            if not split.any():
                break
            found.append(middles[split])
            tails, heads = _halves(tails[split], middles[split], heads[split])
        samples = _in_order(found)
        # As one complex number, a sample's line and its place along that line can be looked up together.
        is_unsafe = np.isin(samples[:, _LINE:] @ [1, 1j], np.concatenate(unsafe) @ [1, 1j])
        return samples[:, :3].copy(), _line_starts(samples), ~is_unsafe

    def _contacts_beside(
        self, points: Floats, rights: Floats, reach: Floats, progress: Progress
    ) -> tuple[Floats, Bools]:
        """Return the nearest place to the side of each point where the cutter touches, and whether one is in reach.

        The search goes right from a blocked point and left from a free one, three times as far in each round.
        """
        is_blocked = self.blocked(points, progress)
        directions = np.where(is_blocked[:, None], rights, -rights)
        before = points.copy()
        after = points.copy()
        is_found = np.zeros(len(points), bool)
        step = Surfacing.SAMPLE * self.tolerance
        while True:
            searching = np.flatnonzero(~is_found & (step < 3 * reach))
            if not searching.size:
                break
            before[searching] = after[searching]
            after[searching] = points[searching] + step * directions[searching]
            is_found[searching] = self.blocked(after[searching], progress) != is_blocked[searching]
            step = 3 * step
        blocked, free = np.where(is_blocked[:, None], (before, after), (after, before))
        contacts = points.copy()
        contacts[is_found] = self._contacts_between(blocked[is_found], free[is_found], progress)
        return contacts, is_found

    def _contacts_between(self, blocked: Floats, free: Floats, progress: Progress) -> Floats:
        """Return a free point that almost touches the mesh, found by bisection between each pair of points."""
        blocked = blocked.copy()
        free = free.copy()
        while True:
            wide = np.flatnonzero(_level_distances(free, blocked) > Surfacing.SAMPLE * self.tolerance / 3)
            if not wide.size:
                return free
            middles = (blocked[wide] + free[wide]) / 2
            is_blocked = self.blocked(middles, progress)
            blocked[wide[is_blocked]] = middles[is_blocked]
            free[wide[~is_blocked]] = middles[~is_blocked]


def _level_distances(tails: Floats, heads: Floats) -> Floats:
    """Return the length of each move as seen from above."""
    dx, dy = (heads - tails)[:, :2].T
    return np.asarray(np.hypot(dx, dy))


def _moves(samples: Floats) -> tuple[Floats, Floats]:
    """Return the tails and the heads of the moves between neighbouring samples of the same line."""
    same_line = samples[:-1, _LINE] == samples[1:, _LINE]
    return samples[:-1][same_line], samples[1:][same_line]


def _halves(tails: Floats, middles: Floats, heads: Floats) -> tuple[Floats, Floats]:
    """Return the tails and the heads of both halves of each move."""
    new_tails = np.hstack((tails, middles)).reshape(-1, 5)
    new_heads = np.hstack((middles, heads)).reshape(-1, 5)
    return new_tails, new_heads


def _in_order(found: list[Floats]) -> Floats:
    """Merge groups of samples, sorted by line and then along each line. The first group is in order already."""
    samples = np.concatenate(found)
    if len(found) == 1:
        return samples
    return np.asarray(samples[np.lexsort((samples[:, _ALONG], samples[:, _LINE]))])


def _line_starts(samples: Floats) -> Ints:
    """Return where each line starts among sorted samples."""
    return starts_of(np.bincount(samples[:, _LINE].astype(np.int64)))


@kernel
def _thin(points: Floats, starts: Ints, tolerance: float) -> Bools:
    """Return which points to keep, by Douglas and Peucker's rule in space.

    The point that is furthest from a chord is kept if it is beyond the tolerance. It splits the chord into two, which
    are tested in turn.
    """
    kept = np.zeros(len(points), np.bool_)
    for line in range(len(starts) - 1):
        first = starts[line]
        last = starts[line + 1] - 1
        kept[first] = kept[last] = True
        end = last
        while first < last:
            dx = points[end, 0] - points[first, 0]
            dy = points[end, 1] - points[first, 1]
            dz = points[end, 2] - points[first, 2]
            length_squared = max(dx * dx + dy * dy + dz * dz, 1e-30)
            worst_squared = tolerance * tolerance
            furthest = -1
            for i in range(first + 1, end):
                x = points[i, 0] - points[first, 0]
                y = points[i, 1] - points[first, 1]
                z = points[i, 2] - points[first, 2]
                share = min(max((x * dx + y * dy + z * dz) / length_squared, 0.0), 1.0)
                distance_squared = (x - share * dx) ** 2 + (y - share * dy) ** 2 + (z - share * dz) ** 2
                if distance_squared > worst_squared:
                    worst_squared = distance_squared
                    furthest = i
            if furthest >= 0:
                kept[furthest] = True
                end = furthest
                continue
            # This chord is good. The next one runs to the next point that is kept.
            first = end
            end = min(end + 1, last)
            while not kept[end]:
                end += 1
    return kept
