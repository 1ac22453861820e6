"""Triangles that fill closed loops in a plane: a constrained Delaunay triangulation.

The points are rounded to whole numbers, so that "left of this line" is decided exactly. They are inserted one by one
into a box, and edges are flipped until every triangle is well shaped. Then each segment of the loops is made an edge,
by flipping the edges that cross it. Last, each triangle is kept as often as the loops wind round it.

The result's boundary is always exactly the given segments, even where the loops touch or cross. A segment that cannot
be an edge makes a detour by the point in its way, and a thin filler triangle makes up the difference.

Half-edge `3 * t + i` leaves corner i of triangle t, which is on its left.
"""

from collections.abc import Sequence

import numpy as np

from lomworkbench.geometry.arrays import Floats, Ints, starts_of
from lomworkbench.geometry.kernels import kernel
from lomworkbench.geometry.mesh.triangles import plane_axes, vector_area

REACH = 2**28
"""The largest rounded coordinate. The box is twice as large, and its cross products still fit in 64 bits."""

# The columns of the table of half-edges.
_TAIL = 0  # the point that it leaves
_TWIN = 1  # the half-edge that runs the other way; -1 on the box
_FIXED = 2  # 1 if a segment runs along it
_COUNT = 3  # the segments that run along it, less those that run against it


class TangledError(ValueError):
    """The loops cross each other too often to be filled."""


def triangulate(points: Floats, segments: Ints) -> Ints:
    """Fill the loops that (m, 2) directed segments make among (n, 2) points, and return (k, 3) triangles.

    The triangles turn the same way as the loop round them. Points that are on no segment become inner corners.
    A triangle that two loops wind round comes twice in a row.
    """
    low = points.min(axis=0)
    high = points.max(axis=0)
    size = max(float((high - low).max()), 1e-300)
    rounded = np.rint((points - (low + high) / 2) / size * (2 * REACH)).astype(np.int64)
    box = 2 * REACH * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]], np.int64)
    places = np.vstack((rounded, box))
    edges, leaving, stand_ins = _insert_points(places, _coarse_to_fine(len(points)))
    fillers, is_done = _insert_segments(places, edges, leaving, stand_ins[segments])
    if not is_done:
        raise TangledError
    _improve(places, edges, leaving, np.arange(len(edges), dtype=np.int64), len(edges))
    windings = _windings(edges, leaving[-1] // 3)
    triangles = edges[:, _TAIL].reshape(-1, 3)
    triangles = np.where(windings[:, None] < 0, triangles[:, ::-1], triangles)
    kept = np.repeat(triangles, np.abs(windings), axis=0)
    return np.concatenate((kept, fillers, strips_between(segments, stand_ins)))


def fill_loops(points: Floats, loops: Sequence[Ints]) -> Ints:
    """Return triangles that fill loops of indices into (n, 3) points, as seen along the first loop's normal."""
    corners = np.concatenate(loops)
    starts = starts_of([len(loop) for loop in loops])
    following = np.arange(1, len(corners) + 1, dtype=np.int64)
    following[starts[1:] - 1] = starts[:-1]
    normal = vector_area(points[loops[0]])
    size = np.linalg.norm(normal)
    axes = plane_axes(normal / size) if size else np.eye(3)[:2]
    segments = np.column_stack((np.arange(len(corners), dtype=np.int64), following))
    projected = np.einsum("ij,kj->ik", points[corners], axes)
    return np.asarray(corners[triangulate(projected, segments)])


def _coarse_to_fine(count: int) -> Ints:
    """Return an order of insertion that takes every 2**k-th point first, from the largest k down.

    If the points of a curve were inserted in their own order, they would need far more flips.
    """
    numbers = np.arange(1, count + 1, dtype=np.int64)
    lowest_bits = numbers & -numbers
    return np.argsort(-lowest_bits, kind="stable").astype(np.int64)


def strips_between(segments: Ints, stand_ins: Ints) -> Ints:
    """Return the triangles that join each segment to the one between the points that stand in for its ends."""
    tails, heads = segments.T
    at_heads = np.column_stack((tails, heads, stand_ins[heads]))
    at_tails = np.column_stack((tails, stand_ins[heads], stand_ins[tails]))
    fillers = np.concatenate((at_heads, at_tails))
    has_three_corners = (fillers != np.roll(fillers, 1, axis=1)).all(axis=1)
    return np.asarray(fillers[has_three_corners])


@kernel
def _next(edge: int) -> int:
    """Return the next half-edge round the same triangle."""
    return edge - edge % 3 + (edge + 1) % 3


@kernel
def _side(places: Ints, a: int, b: int, c: int) -> int:
    """Return a positive number if c is left of the line from a to b, and 0 if it is on it."""
    along_x = places[b, 0] - places[a, 0]
    along_y = places[b, 1] - places[a, 1]
    side: int = along_x * (places[c, 1] - places[a, 1]) - along_y * (places[c, 0] - places[a, 0])
    return side


@kernel
def _in_circle(places: Ints, a: int, b: int, c: int, d: int) -> bool:
    """Return whether d is clearly inside the circle through a, b and c. A tie is not, so flipping always ends."""
    total = 0.0
    size = 0.0
    for corner, second, third in ((a, b, c), (b, c, a), (c, a, b)):
        x = float(places[corner, 0] - places[d, 0])
        y = float(places[corner, 1] - places[d, 1])
        term = (x * x + y * y) * _side(places, d, second, third)
        total += term
        size += abs(term)
    return total > 1e-12 * size


@kernel
def _set(edges: Ints, leaving: Ints, edge: int, tail: int, twin: int) -> None:
    """Write a half-edge, and make it its twin's twin. It takes its segments from that twin."""
    edges[edge, _TAIL] = tail
    edges[edge, _TWIN] = twin
    leaving[tail] = edge
    edges[edge, _FIXED] = 0
    edges[edge, _COUNT] = 0
    if twin >= 0:
        edges[twin, _TWIN] = edge
        edges[edge, _FIXED] = edges[twin, _FIXED]
        edges[edge, _COUNT] = -edges[twin, _COUNT]


@kernel
def _flip(places: Ints, edges: Ints, leaving: Ints, ab: int) -> bool:
    """Turn the triangles abc and bad into dca and cdb, if both would turn the right way."""
    ba = edges[ab, _TWIN]
    bc = _next(ab)
    ca = _next(bc)
    ad = _next(ba)
    db = _next(ad)
    a = edges[ab, _TAIL]
    b = edges[bc, _TAIL]
    c = edges[ca, _TAIL]
    d = edges[db, _TAIL]
    if _side(places, d, c, a) <= 0 or _side(places, c, d, b) <= 0:
        return False
    cb = edges[bc, _TWIN]
    ac = edges[ca, _TWIN]
    da = edges[ad, _TWIN]
    bd = edges[db, _TWIN]
    _set(edges, leaving, ab, d, ba)
    _set(edges, leaving, bc, c, ac)
    _set(edges, leaving, ca, a, da)
    _set(edges, leaving, ba, c, ab)
    _set(edges, leaving, ad, d, bd)
    _set(edges, leaving, db, b, cb)
    return True


@kernel
def _improve(places: Ints, edges: Ints, leaving: Ints, stack: Ints, count: int) -> None:
    """Flip the first `count` edges of the stack, and then their neighbours, until all are Delaunay (Lawson's way)."""
    while count:
        count -= 1
        edge = stack[count]
        twin = edges[edge, _TWIN]
        if twin < 0 or edges[edge, _FIXED]:
            continue
        a = edges[edge, _TAIL]
        b = edges[twin, _TAIL]
        c = edges[_next(_next(edge)), _TAIL]
        d = edges[_next(_next(twin)), _TAIL]
        is_bad = _side(places, a, b, c) == 0 or _in_circle(places, a, b, c, d)
        if is_bad and _flip(places, edges, leaving, edge):
            if count + 4 > len(stack):
                stack = np.concatenate((stack, stack))
            for neighbour in (_next(edge), _next(_next(edge)), _next(twin), _next(_next(twin))):
                stack[count] = neighbour
                count += 1


@kernel
def _locate(places: Ints, edges: Ints, edge: int, point: int) -> int:
    """Walk from a half-edge's triangle to one that holds the point, and return a half-edge of that."""
    passed = 0
    while passed < 3:
        if _side(places, edges[edge, _TAIL], edges[_next(edge), _TAIL], point) < 0:
            edge = edges[edge, _TWIN]
            passed = 0
        edge = _next(edge)
        passed += 1
    return edge


@kernel
def _insert_points(places: Ints, order: Ints) -> tuple[Ints, Ints, Ints]:
    """Insert the points one by one into the box. Each splits the triangle that holds it into three.

    Return the half-edges, a half-edge that leaves each point, and each point's stand-in. The stand-in is the point
    itself, unless another point took the same place first.
    """
    count = len(order)
    edges = np.zeros((6 * count + 6, 4), np.int64)
    leaving = np.zeros(len(places), np.int64)
    stand_ins = np.arange(count)
    stack = np.empty(64, np.int64)
    # The box begins as two triangles. Each pair is a half-edge's corner of the box, and its twin.
    for edge, (corner, twin) in enumerate(((0, -1), (1, -1), (2, 3), (0, 2), (2, -1), (3, -1))):
        _set(edges, leaving, edge, count + corner, twin)
    used = len(edges) - 6 * count
    ab = leaving[count]
    for point in order:
        ab = _locate(places, edges, ab, point)
        bc = _next(ab)
        ca = _next(bc)
        a = edges[ab, _TAIL]
        b = edges[bc, _TAIL]
        c = edges[ca, _TAIL]
        for corner in (a, b, c):
            if places[corner, 0] == places[point, 0] and places[corner, 1] == places[point, 1]:
                stand_ins[point] = corner
        if stand_ins[point] != point:
            continue
        _set(edges, leaving, used, b, edges[bc, _TWIN])
        _set(edges, leaving, used + 3, c, edges[ca, _TWIN])
        _set(edges, leaving, used + 1, c, used + 5)
        _set(edges, leaving, used + 5, point, used + 1)
        _set(edges, leaving, used + 2, point, bc)
        _set(edges, leaving, bc, b, used + 2)
        _set(edges, leaving, used + 4, a, ca)
        _set(edges, leaving, ca, point, used + 4)
        stack[0] = ab
        stack[1] = used
        stack[2] = used + 3
        used += 6
        # With a bare 3, numba would compile `_improve` a second time.
        _improve(places, edges, leaving, stack, np.int64(3))  # type: ignore[arg-type]
    return edges[:used], leaving, stand_ins


@kernel
def _toward(places: Ints, edges: Ints, leaving: Ints, a: int, b: int) -> int:
    """Return the half-edge that leaves a towards b, or else the nearest one to the right of that direction."""
    edge = leaving[a]
    if a >= len(places) - 4:  # A corner of the box has triangles on one side only, so begin with the first.
        while edges[edge, _TWIN] >= 0:
            edge = _next(edges[edge, _TWIN])
    while True:
        back = _next(_next(edge))
        if _side(places, a, edges[_next(edge), _TAIL], b) >= 0 and _side(places, a, edges[back, _TAIL], b) < 0:
            return int(edge)
        edge = edges[back, _TWIN]


@kernel
def _crossed(places: Ints, edges: Ints, leaving: Ints, a: int, b: int) -> tuple[list[tuple[int, int]], int]:
    """Return the ends of the edges that cross the segment ab, and the point reached: b, or a point in the way."""
    crossed = [(a, b) for _ in range(0)]  # The list is empty, but numba can tell its type.
    edge = _next(_toward(places, edges, leaving, a, b))
    ahead = edges[edge, _TAIL]
    while _side(places, a, b, ahead) != 0:
        right = edges[edge, _TAIL]
        left = edges[_next(edge), _TAIL]
        if edges[edge, _FIXED]:
            right_is_nearer = -_side(places, a, b, right) < _side(places, a, b, left)
            return crossed, right if right_is_nearer else left
        crossed.append((right, left))
        edge = _next(edges[edge, _TWIN])
        ahead = edges[_next(edge), _TAIL]
        if _side(places, a, b, ahead) < 0:
            edge = _next(edge)
    return crossed, ahead


@kernel
def _flip_away(places: Ints, edges: Ints, leaving: Ints, a: int, b: int, crossed: list[tuple[int, int]]) -> None:
    """Flip the edges that cross ab until none does (Sloan's way). One that cannot be flipped yet waits its turn."""
    while len(crossed):
        tail, head = crossed.pop(0)
        edge = _toward(places, edges, leaving, tail, head)
        if _flip(places, edges, leaving, edge):
            tail = edges[edge, _TAIL]
            head = edges[_next(edge), _TAIL]
        if np.sign(_side(places, a, b, tail)) * np.sign(_side(places, a, b, head)) < 0:
            crossed.append((tail, head))


@kernel
def _insert_segments(places: Ints, edges: Ints, leaving: Ints, segments: Ints) -> tuple[Ints, bool]:
    """Make each segment an edge. Return the filler triangles of the detours, and whether every segment found a way."""
    fillers = np.empty((4 * len(segments) + 64, 3), np.int64)
    count = 0
    waiting = [(segments[k, 0], segments[k, 1]) for k in range(len(segments))]
    while len(waiting) and count < len(fillers):
        a, b = waiting.pop()
        if a == b:
            continue
        crossed, reached = _crossed(places, edges, leaving, a, b)
        if reached != b:
            fillers[count, 0] = a
            fillers[count, 1] = b
            fillers[count, 2] = reached
            count += 1
            waiting.append((reached, b))
            waiting.append((a, reached))
            continue
        _flip_away(places, edges, leaving, a, b, crossed)
        edge = _toward(places, edges, leaving, a, b)
        edges[edge, _FIXED] = 1
        edges[edge, _COUNT] += 1
        _set(edges, leaving, edges[edge, _TWIN], b, edge)
    return fillers[:count], len(waiting) == 0


@kernel
def _windings(edges: Ints, outside: int) -> Ints:
    """Return how often the segments wind round each triangle, by spreading from one that is outside them all."""
    windings = np.zeros(len(edges) // 3, np.int64)
    is_known = np.zeros(len(windings), np.bool_)
    is_known[outside] = True
    waiting = [outside]
    while len(waiting):
        triangle = waiting.pop()
        for edge in range(3 * triangle, 3 * triangle + 3):
            neighbour = edges[edge, _TWIN] // 3
            if neighbour >= 0 and not is_known[neighbour]:
                is_known[neighbour] = True
                windings[neighbour] = windings[triangle] - edges[edge, _COUNT]
                waiting.append(neighbour)
    return windings
