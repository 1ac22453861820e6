"""Join loose lines: remove overlaps, close gaps and trim overshoots."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import shapely
from scipy.spatial import cKDTree

from lomworkbench.geometry.arrays import Floats, Ints
from lomworkbench.geometry.planar.chains import chains
from lomworkbench.geometry.planar.line import SAME, Line
from lomworkbench.geometry.planar.linework.findings import Limits, Repairs
from lomworkbench.geometry.planar.polylines import from_lines


def without_overlaps(lines: Sequence[Line], limits: Limits, repairs: Repairs) -> list[Line]:
    """The longest chains that the lines make, with each stretch in one of them only.

    Each line is cut wherever another ends on it. Stretches that overlap then have the same ends, and `chains` keeps
    one of them.
    """
    joined = chains([piece.points for piece in _cut_at_ends(lines, limits.same)], limits.same)
    if sum(line.length for line in lines) - sum(line.length for line in joined) > limits.same * len(lines):
        repairs.repeats += 1
    return joined


def with_gaps_closed(lines: Sequence[Line], widest: float, limits: Limits, repairs: Repairs) -> list[Line]:
    """With a straight bridge between each two loose ends that are close, the closest first. No line is moved."""
    ends = _ends(lines)
    loose = loose_ends(lines)
    pairs = loose[cKDTree(ends[loose]).query_pairs(widest, output_type="ndarray")]
    widths = np.linalg.norm(ends[pairs[:, 0]] - ends[pairs[:, 1]], axis=1)
    taken: set[int] = set()
    bridges = []
    for width, (first, second) in sorted(zip(widths.tolist(), pairs.tolist(), strict=True)):
        is_stub = first // 2 == second // 2 and lines[first // 2].length < 3 * width
        if not is_stub and taken.isdisjoint((first, second)):
            taken.update((first, second))
            bridges.append(ends[[first, second]])
            repairs.gaps.append(width)
    return chains([*(line.points for line in lines), *bridges], limits.same) if bridges else list(lines)


def with_ends_landed(lines: Sequence[Line], limits: Limits, repairs: Repairs) -> list[Line]:
    """Each loose end that has just crossed a line, or stops just short of one, is made to end on it."""
    if not lines:
        return []
    segments = _Segments(lines)
    landed = list(lines)
    for end in loose_ends(lines).tolist():
        index, is_last = divmod(end, 2)
        line = landed[index] if is_last else landed[index].reversed()
        own_place = lines[index].length if is_last else 0.0
        tip = line.between(max(line.length - limits.overshoot, line.length / 2), line.length)
        near = segments.near(tip.shape, limits.gap, (index, own_place, tip.length + 2 * limits.gap))
        crossings = shapely.get_coordinates(shapely.intersection(tip.shape, near))
        if len(crossings):
            beyond = tip.length - shapely.line_locate_point(tip.shape, shapely.points(crossings)).max()
            if beyond > limits.same:
                repairs.overshoots.append(float(beyond))
                line = line.between(0, line.length - beyond)
        elif len(near):
            bridge = shapely.shortest_line(shapely.points(line.points[-1]), shapely.multilinestrings(near))
            if bridge.length <= limits.gap:
                repairs.gaps.append(bridge.length)
                line = Line(np.vstack((line.points, bridge.coords[1])))
        landed[index] = line if is_last else line.reversed()
    return chains([piece.points for piece in _cut_at_ends(landed, limits.same)], limits.same)


def loose_ends(lines: Sequence[Line]) -> Ints:
    """The ends that meet no other. End `2 * i` is the first point of line i, and `2 * i + 1` its last."""
    _, node, counts = np.unique(_ends(lines), axis=0, return_inverse=True, return_counts=True)
    return np.flatnonzero(counts[node.ravel()] == 1)


def _ends(lines: Sequence[Line]) -> Floats:
    return np.array([line.points[[0, -1]] for line in lines], np.float64).reshape(-1, 2)


def _cut_at_ends(lines: Sequence[Line], near: float) -> list[Line]:
    """Each line in pieces, cut wherever the end of a line lies on it."""
    if not lines:
        return []
    ends = np.unique(_ends(lines), axis=0)
    segments = _Segments(lines)
    end, segment = segments.tree.query(shapely.points(ends), predicate="dwithin", distance=near)
    places = segments.places[segment] + shapely.line_locate_point(segments.shapes[segment], shapely.points(ends[end]))
    owners = segments.owners[segment]
    lengths = np.array([line.length for line in lines])
    is_inner = (places > 2 * near) & (places < lengths[owners] - 2 * near)
    cuts: dict[int, list[tuple[float, int]]] = defaultdict(list)
    for owner, place, which in zip(owners[is_inner].tolist(), places[is_inner], end[is_inner], strict=True):
        cuts[owner].append((place, which))
    pieces = []
    for index, line in enumerate(lines):
        pieces += _pieces(line, sorted(cuts[index]), ends, near) if index in cuts else [line]
    return pieces


def _pieces(line: Line, cuts: list[tuple[float, int]], ends: Floats, near: float) -> list[Line]:
    """One end may be near several segments in a row, and is then one cut: at the nearest of them."""
    places = [0.0]
    misses = [0.0]
    for place, end in cuts:
        miss = float(np.linalg.norm(line.at(place) - ends[end]))
        if place - places[-1] > 2 * near:
            places.append(place)
            misses.append(miss)
        elif miss < misses[-1]:
            places[-1] = place
            misses[-1] = miss
    return [line.between(first, last) for first, last in pairwise((*places, line.length)) if last - first > SAME]


class _Segments:
    """All the segments of some lines, in a search tree."""

    def __init__(self, lines: Sequence[Line]) -> None:
        self.shapes = shapely.linestrings(from_lines([line.points for line in lines]).segments)
        self.owners = np.repeat(np.arange(len(lines)), [len(line.points) - 1 for line in lines])
        self.places = np.concatenate([line.places[:-1] for line in lines])  # where each begins along its line
        self.tree = shapely.STRtree(self.shapes)

    def near(self, shape: Any, distance: float, own: tuple[int, float, float]) -> Any:
        """The segments within the distance. `own` is a line, a place on it, and how much round that to leave out."""
        found = self.tree.query(shape, predicate="dwithin", distance=distance)
        line, place, reach = own
        firsts = self.places[found]
        lasts = firsts + shapely.length(self.shapes[found])
        is_own = (self.owners[found] == line) & (firsts < place + reach) & (lasts > place - reach)
        return self.shapes[found[~is_own]]
