"""Fill a region with parallel lines, which run back and forth and are linked along its contours.

The region is turned so that the lines are level rows. The places where the contours cross a row pair off from left to
right, and each pair is one line. From the end of a line, the path follows the contour to a line in the next row, if
that is near. Otherwise a new path begins.
"""

import math

import numpy as np

from lomworkbench.geometry.arrays import Floats, Ints, runs
from lomworkbench.geometry.kernels import kernel
from lomworkbench.geometry.planar.polylines import Polylines, Region, boundary, from_lines

LONGEST_LINK = 6
"""A link along a contour from one line to the next is at most this many spacings long."""

# The columns of the table that says where each crossing is on its ring.
_FIRST_CROSSING = 0  # the ring's first crossing
_END_CROSSING = 1  # one past the ring's last crossing
_POINT_BEFORE = 2  # the ring's point just before this crossing
_FIRST_POINT = 3  # the ring's first point
_LAST_POINT = 4  # the ring's last point, which repeats its first


def hatch(region: Region, spacing: float, degrees: float, *, centred: bool) -> Polylines:
    """Return paths that fill the region with lines at an angle. No path leaves the region.

    With `centred`, the lines are centred on the region. Otherwise they are at the same places in every region.
    """
    rings = boundary(region)
    if not len(rings):
        return from_lines([])
    # Points are complex numbers here, so dividing by the direction turns the lines level.
    direction = complex(math.cos(math.radians(degrees)), math.sin(math.radians(degrees)))
    points = (rings.points[:, 0] + 1j * rings.points[:, 1]) / direction
    low = points.imag.min()
    high = points.imag.max()
    row_zero = low + (high - low) % spacing / 2 if centred else 0
    tails, row, shares = _row_crossings((points.imag - row_zero) / spacing, rings.starts)
    crossings = points[tails] + shares * (points[tails + 1] - points[tails])

    # By the even-odd rule, the crossings of a row pair off from its left.
    left_to_right = np.lexsort((crossings.real, row))
    mates = np.empty(len(row), np.int64)
    mates[left_to_right] = left_to_right.reshape(-1, 2)[:, ::-1].ravel()
    lefts = left_to_right[::2].copy()

    ring = rings.owners[tails]
    first_crossings = np.searchsorted(ring, ring, "left")
    end_crossings = np.searchsorted(ring, ring, "right")
    on_ring = np.column_stack((first_crossings, end_crossings, tails, rings.starts[ring], rings.starts[ring + 1] - 1))
    turned_back = np.append(points, crossings) * direction
    places = np.column_stack((turned_back.real, turned_back.imag))
    visited, starts = _link_lines(places, lefts, mates, row, on_ring, LONGEST_LINK * spacing)
    return Polylines(places[visited], starts)


def _row_crossings(heights: Floats, ring_starts: Ints) -> tuple[Ints, Ints, Floats]:
    """Find where the rings cross the rows, in order round each ring. `heights` is each point's height in rows.

    Return each crossing's segment, given by its first point, its row, and its share of the way along the segment.
    """
    tails = np.delete(np.arange(len(heights)), ring_starts[1:] - 1)
    tail_rows = np.ceil(heights[tails]).astype(np.int64)
    head_rows = np.ceil(heights[tails + 1]).astype(np.int64)
    counts = np.abs(tail_rows - head_rows)
    tails = np.repeat(tails, counts)
    row = runs(np.minimum(tail_rows, head_rows), counts)
    shares = (row - heights[tails]) / (heights[tails + 1] - heights[tails])
    order = np.lexsort((shares, tails))
    return tails[order], row[order], shares[order]


@kernel
def _link_lines(
    places: Floats, lefts: Ints, mates: Ints, row: Ints, on_ring: Ints, longest: float
) -> tuple[Ints, Ints]:
    """Link the lines into paths. Return the indices of the places that the paths visit, and where each path starts.

    `places` holds the points of the rings and then the crossings. `lefts` is the left crossing of each line, and a
    crossing's mate is the other end of its line.
    """
    point_count = len(places) - len(mates)
    done = np.zeros(len(mates), np.bool_)
    visited = np.empty(2 * len(places), np.int64)
    starts = np.zeros(len(lefts) + 1, np.int64)
    used = 0
    path_count = 0
    for left in lefts:
        if done[left]:
            continue
        entry = left if row[left] % 2 else mates[left]
        while entry >= 0:
            end = mates[entry]
            done[entry] = done[end] = True
            visited[used] = point_count + entry
            visited[used + 1] = point_count + end
            used += 2
            entry = -1
            first_crossing = on_ring[end, _FIRST_CROSSING]
            crossing_count = on_ring[end, _END_CROSSING] - first_crossing
            point_before = on_ring[end, _POINT_BEFORE]
            first_point = on_ring[end, _FIRST_POINT]
            ring_size = on_ring[end, _LAST_POINT] - first_point
            # Try the neighbouring crossing on the ring: first the one ahead, and then the one behind.
            for direction in (1, -1):
                neighbour = first_crossing + (end + direction - first_crossing) % crossing_count
                if entry >= 0 or done[neighbour] or row[neighbour] != row[end] + 1:
                    continue
                corner_count = (direction * (on_ring[neighbour, _POINT_BEFORE] - point_before)) % ring_size
                length = 0.0
                for k in range(corner_count + 1):
                    steps = k + 1 if direction > 0 else -k
                    corner = first_point + (point_before - first_point + steps) % ring_size
                    place = corner if k < corner_count else point_count + neighbour
                    visited[used + k] = place
                    previous = visited[used + k - 1]
                    length += math.hypot(places[place, 0] - places[previous, 0], places[place, 1] - places[previous, 1])
                if length <= longest:
                    used += corner_count
                    entry = neighbour
        path_count += 1
        starts[path_count] = used
    return visited[:used], starts[: path_count + 1]
