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
    """Return the longest chains that the lines make, with each stretch in only one of them.

    Each line is cut wherever another ends on it. Stretches that overlap then have the same ends, and `chains` keeps
    one of them.
    """
    joined = chains([piece.points for piece in _cut_at_ends(lines, limits.same)], limits.same)
    removed_length = sum(line.length for line in lines) - sum(line.length for line in joined)
    if removed_length > limits.same * len(lines):
        repairs.repeats += 1
    return joined


def with_gaps_closed(lines: Sequence[Line], widest: float, limits: Limits, repairs: Repairs) -> list[Line]:
    """Return the lines with straight bridges across gaps up to `widest`, the narrowest first. No line is moved."""
    ends = _ends(lines)
    loose = loose_ends(lines)
    pairs = loose[cKDTree(ends[loose]).query_pairs(widest, output_type="ndarray")]
    widths = np.linalg.norm(ends[pairs[:, 0]] - ends[pairs[:, 1]], axis=1)
    taken: set[int] = set()
    bridges = []
    for width, (first, second) in sorted(zip(widths.tolist(), pairs.tolist(), strict=True)):
        # A line that is hardly longer than the gap between its own two ends is not meant as a loop.
        is_stub = first // 2 == second // 2 and lines[first // 2].length < 3 * width
        if not is_stub and taken.isdisjoint((first, second)):
            taken.update((first, second))
            bridges.append(ends[[first, second]])
            repairs.gaps.append(width)
    if not bridges:
        return list(lines)
    return chains([line.points for line in lines] + bridges, limits.same)


def with_ends_landed(lines: Sequence[Line], limits: Limits, repairs: Repairs) -> list[Line]:
    """Trim each loose end that has just crossed a line, and extend each that stops just short of one."""
    if not lines:
        return []
    segments = _Segments(lines)
    landed = list(lines)
    for end in loose_ends(lines).tolist():
        index, is_last = divmod(end, 2)
        line = landed[index] if is_last else landed[index].reversed()
        own_place = lines[index].length if is_last else 0.0
        tip = line.between(max(line.length - limits.overshoot, line.length / 2), line.length)
        own_reach = tip.length + 2 * limits.gap
        nearby = segments.near(tip.shape, limits.gap, index, own_place, own_reach)
        line = _landed(line, tip, nearby, limits, repairs)
        landed[index] = line if is_last else line.reversed()
    return chains([piece.points for piece in _cut_at_ends(landed, limits.same)], limits.same)


def _landed(line: Line, tip: Line, nearby: Any, limits: Limits, repairs: Repairs) -> Line:
    """Return the line, ending on one of the nearby segments if a small change does that. `tip` is its last stretch."""
    crossings = shapely.get_coordinates(shapely.intersection(tip.shape, nearby))
    if len(crossings):
        overshoot = tip.length - shapely.line_locate_point(tip.shape, shapely.points(crossings)).max()
        if overshoot > limits.same:
            repairs.overshoots.append(float(overshoot))
            return line.between(0, line.length - overshoot)
    elif len(nearby):
        bridge = shapely.shortest_line(shapely.points(line.points[-1]), shapely.multilinestrings(nearby))
        if bridge.length <= limits.gap:
            repairs.gaps.append(bridge.length)
            return Line(np.vstack((line.points, bridge.coords[1])))
    return line


def loose_ends(lines: Sequence[Line]) -> Ints:
    """Return the ends that meet no other. End `2 * i` is the first point of line i, and `2 * i + 1` is its last."""
    _, node, counts = np.unique(_ends(lines), axis=0, return_inverse=True, return_counts=True)
    return np.flatnonzero(counts[node.ravel()] == 1)


def _ends(lines: Sequence[Line]) -> Floats:
    """Return the first and the last point of each line, as a (2 * n, 2) array."""
    return np.array([line.points[[0, -1]] for line in lines], np.float64).reshape(-1, 2)


def _cut_at_ends(lines: Sequence[Line], near: float) -> list[Line]:
    """Cut each line into pieces wherever the end of a line lies on it."""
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
    for owner, place, end_index in zip(owners[is_inner].tolist(), places[is_inner], end[is_inner], strict=True):
        cuts[owner].append((place, end_index))
    pieces = []
    for index, line in enumerate(lines):
        if index in cuts:
            pieces += _pieces(line, sorted(cuts[index]), ends, near)
        else:
            pieces.append(line)
    return pieces


def _pieces(line: Line, cuts: list[tuple[float, int]], ends: Floats, near: float) -> list[Line]:
    """Cut a line into pieces. Each cut is a place on the line, and the index of the end that lies there.

    One end may be near several segments in a row. It then makes only one cut, at the nearest of them.
    """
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

    def near(self, shape: Any, distance: float, line: int, place: float, reach: float) -> Any:
        """Return the segments within the distance of a shape, except those of `line` within `reach` of `place`."""
        found = self.tree.query(shape, predicate="dwithin", distance=distance)
        firsts = self.places[found]
        lasts = firsts + shapely.length(self.shapes[found])
        is_own = (self.owners[found] == line) & (firsts < place + reach) & (lasts > place - reach)
        return self.shapes[found[~is_own]]
