"""Fill a region with parallel lines, run back and forth and joined along its contours."""

import math

import numpy as np

from lomworkbench.geometry.arrays import Floats, Ints, runs
from lomworkbench.geometry.kernels import kernel
from lomworkbench.geometry.planar.polylines import Polylines, Region, boundary, from_lines

LONGEST_LINK = 6
"""In spacings."""


def hatch(region: Region, spacing: float, degrees: float, *, centred: bool) -> Polylines:
    """No line leaves the region. Unless they are `centred` on it, they are at the same places in every region."""
    rings = boundary(region)
    if not len(rings):
        return from_lines([])
    way = complex(math.cos(math.radians(degrees)), math.sin(math.radians(degrees)))
    points = (rings.points[:, 0] + 1j * rings.points[:, 1]) / way
    low, high = points.imag.min(), points.imag.max()
    rows = (points.imag - (low + (high - low) % spacing / 2 if centred else 0)) / spacing
    tails = np.delete(np.arange(len(points)), rings.starts[1:] - 1)
    one, other = np.ceil(rows[tails]).astype(np.int64), np.ceil(rows[tails + 1]).astype(np.int64)
    tails, row = np.repeat(tails, np.abs(one - other)), runs(np.minimum(one, other), np.abs(one - other))
    shares = (row - rows[tails]) / (rows[tails + 1] - rows[tails])
    order = np.lexsort((shares, tails))  # round each ring
    tails, row, shares = tails[order], row[order], shares[order]
    crossings = points[tails] + shares * (points[tails + 1] - points[tails])
    # By the even-odd rule, the crossings of a row pair off from its left.
    across, mates = np.lexsort((crossings.real, row)), np.empty(len(row), np.int64)
    mates[across] = across.reshape(-1, 2)[:, ::-1].ravel()
    places = np.append(points, crossings) * way
    ring = rings.owners[tails]
    spans = np.column_stack((*(np.searchsorted(ring, ring, side) for side in ("left", "right")), tails))
    spans = np.column_stack((spans, rings.starts[ring], rings.starts[ring + 1] - 1))
    flat = np.column_stack((places.real, places.imag))
    picked, starts = _joined(flat, across[::2].copy(), mates, row, spans, LONGEST_LINK * spacing)
    return Polylines(flat[picked], starts)


@kernel
def _joined(places: Floats, lefts: Ints, mates: Ints, row: Ints, spans: Ints, longest: float) -> tuple[Ints, Ints]:
    """Which places the lines run through, and their starts. The crossings are the last of the places.

    A crossing's spans are its ring's first and last crossing, the point before it, and its ring's first and last point.
    """
    base, done = len(places) - len(mates), np.zeros(len(mates), np.bool_)
    picked, starts, n, count = np.empty(2 * len(places), np.int64), np.zeros(len(lefts) + 1, np.int64), 0, 0
    for left in lefts:
        if done[left]:
            continue
        here = left if row[left] % 2 else mates[left]
        while here >= 0:
            end = mates[here]
            done[here] = done[end] = True
            picked[n], picked[n + 1], n, here = base + here, base + end, n + 2, -1
            first, last, tail, head, close = spans[end]
            for way in (1, -1):
                other = first + (end + way - first) % (last - first)
                if here >= 0 or done[other] or row[other] != row[end] + 1:
                    continue
                corners, length = (way * (spans[other, 2] - tail)) % (close - head), 0.0
                for k in range(corners + 1):
                    corner = head + (tail - head + (k + 1 if way > 0 else -k)) % (close - head)
                    picked[n + k] = to = corner if k < corners else base + other
                    before = picked[n + k - 1]
                    length += math.hypot(places[to, 0] - places[before, 0], places[to, 1] - places[before, 1])
                if length <= longest:
                    n, here = n + corners, other
        count += 1
        starts[count] = n
    return picked[:n], starts[: count + 1]
