"""The kernels that lower a cutter onto a mesh or sweep it along a line, at rest or turning. The contacts are exact."""

import math

import numpy as np

from lomworkbench.geometry.arrays import Bools, Floats, Ints
from lomworkbench.geometry.kernels import inlined, kernel
from lomworkbench.geometry.mesh.box_tree import DEEPEST

Shape = tuple[float, float, float]
Pose = tuple[float, float, float, float, float]
"""The tip's X, Y and Z, and the cosine and sine of the angle that the mesh is turned by."""


@kernel
def planes_of(corners: Floats) -> Floats:
    """For each triangle: its top, its slope, the way uphill in X and Y, and the sine and cosine of that slope.

    The slope is -1 for an upright triangle or a sliver, which is touched on its edges alone.
    """
    planes = np.zeros((len(corners), 6))
    for t in range(len(corners)):
        _set_plane(corners, planes, t)
    return planes


@inlined
def _set_plane(corners: Floats, planes: Floats, t: int) -> None:
    x, y, z = corners[t, 0, 0], corners[t, 0, 1], corners[t, 0, 2]
    ux, uy, uz = corners[t, 1, 0] - x, corners[t, 1, 1] - y, corners[t, 1, 2] - z
    vx, vy, vz = corners[t, 2, 0] - x, corners[t, 2, 1] - y, corners[t, 2, 2] - z
    planes[t, 0] = max(z, corners[t, 1, 2], corners[t, 2, 2])
    planes[t, 1], planes[t, 2], planes[t, 3] = _gradient(ux, uy, uz, vx, vy, vz)
    planes[t, 5] = 1 / math.sqrt(1 + planes[t, 1] ** 2)
    planes[t, 4] = planes[t, 1] * planes[t, 5]


@inlined
def _gradient(ux: float, uy: float, uz: float, vx: float, vy: float, vz: float) -> tuple[float, float, float]:
    area, gx, gy = ux * vy - uy * vx, uz * vy - uy * vz, ux * vz - uz * vx
    steep = math.sqrt(gx * gx + gy * gy)
    if abs(area) <= 1e-7 * steep + 1e-14:
        return -1.0, 0.0, 0.0
    if steep == 0:
        return 0.0, 0.0, 0.0
    return steep / abs(area), gx / math.copysign(steep, area), gy / math.copysign(steep, area)


@kernel
def drop(
    corners: Floats, planes: Floats, boxes: Floats, spans: Ints, radius: float, flat: float, slope: float,
    places: Floats, heights: Floats, held: Ints, any_will_do: bool,
) -> None:  # fmt: skip
    """`heights` come in as the floors."""
    stack, bounds, last = np.zeros(DEEPEST, np.int64), np.empty(DEEPEST), 0
    held[:] = -1
    for p in range(len(places) if len(boxes) else 0):
        x, y, floor = places[p, 0], places[p, 1], heights[p]
        best = _on_triangle(corners, planes, last, x, y, radius, flat, slope, floor)  # it mostly holds this point too
        stack[0], bounds[0], n = 0, np.inf, 1
        while n and not (any_will_do and best > floor):
            n -= 1
            if bounds[n] <= best:
                continue
            first, count = spans[stack[n], 0], spans[stack[n], 1]
            for t in range(first, first + count):
                z = _on_triangle(corners, planes, t, x, y, radius, flat, slope, best)
                if z > best:
                    best, last = z, t
            if count == 0:
                one = _on_box(boxes, first, x, x, y, y, radius, flat, slope)
                other = _on_box(boxes, first + 1, x, x, y, y, radius, flat, slope)
                stack[n], stack[n + 1] = (first, first + 1) if one < other else (first + 1, first)
                bounds[n], bounds[n + 1] = min(one, other), max(one, other)
                n += 2
        if best > floor:
            heights[p], held[p] = best, last


@kernel
def sweep(
    corners: Floats, planes: Floats, boxes: Floats, spans: Ints, radius: float, flat: float, slope: float,
    moves: Floats, hit: Bools,
) -> None:  # fmt: skip
    """`moves` are each a start and a step. A long one is taken in pieces, whose boxes leave out more of the tree."""
    stack = np.zeros(DEEPEST, np.int64)
    hit[:] = False
    for m in range(len(moves) if len(boxes) else 0):
        pieces = int(math.sqrt(moves[m, 3] ** 2 + moves[m, 4] ** 2) / radius) + 1
        dx, dy, dz = moves[m, 3] / pieces, moves[m, 4] / pieces, moves[m, 5] / pieces
        for piece in range(pieces):
            x, y, z = moves[m, 0] + piece * dx, moves[m, 1] + piece * dy, moves[m, 2] + piece * dz
            left, right, front, back = min(x, x + dx), max(x, x + dx), min(y, y + dy), max(y, y + dy)
            stack[0], n = 0, 1
            while n and not hit[m]:
                n -= 1
                node = stack[n]
                if _on_box(boxes, node, left, right, front, back, radius, flat, slope) <= min(z, z + dz):
                    continue
                first, count = spans[node, 0], spans[node, 1]
                for t in range(first, first + count):
                    hit[m] |= _meets(corners, planes, t, x, y, z, dx, dy, dz, radius, flat, slope)
                if count == 0:
                    stack[n], stack[n + 1] = first, first + 1
                    n += 2


@kernel
def drop_turned(
    corners: Floats, boxes: Floats, spans: Ints, radius: float, flat: float, slope: float,
    places: Floats, heights: Floats, held: Ints,
) -> None:  # fmt: skip
    """As `drop`, where each place is an X and the radians that the mesh is turned by."""
    stack, bounds, last = np.zeros(DEEPEST, np.int64), np.empty(DEEPEST), 0
    one, plane, cutter = np.empty((1, 3, 3)), np.empty((1, 6)), (radius, flat, slope)
    held[:] = -1
    for p in range(len(places)):
        pose, floor = (places[p, 0], 0.0, 0.0, math.cos(places[p, 1]), math.sin(places[p, 1])), heights[p]
        best = _on_turned(corners, last, pose, cutter, floor, one, plane)
        stack[0], bounds[0], n = 0, np.inf, 1
        while n:
            n -= 1
            if bounds[n] <= best:
                continue
            first, count = spans[stack[n], 0], spans[stack[n], 1]
            for t in range(first, first + count):
                if _over_turned(corners, t, pose, 0.0, cutter) > best:
                    z = _on_turned(corners, t, pose, cutter, best, one, plane)
                    best, last = (z, t) if z > best else (best, last)
            if count == 0:
                a, b = (
                    _on_turned_box(boxes, first, pose, 0.0, cutter, 0.0),
                    _on_turned_box(boxes, first + 1, pose, 0.0, cutter, 0.0),
                )
                stack[n], stack[n + 1] = (first, first + 1) if a < b else (first + 1, first)
                bounds[n], bounds[n + 1] = min(a, b), max(a, b)
                n += 2
        if best > floor:
            heights[p], held[p] = best, last


@kernel
def sweep_turned(
    corners: Floats, boxes: Floats, spans: Ints, radius: float, flat: float, slope: float,
    longest: float, moves: Floats, hit: Bools,
) -> None:  # fmt: skip
    """`moves` are each a start and a step in X, Y, Z and radians, taken in pieces that are all but straight."""
    stack, cutter, outer = np.zeros(DEEPEST, np.int64), (radius, flat, slope), boxes[0, 6]
    one, plane, depths = np.empty((1, 3, 3)), np.empty((1, 6)), np.empty(5)
    hit[:] = False
    for m in range(len(moves)):
        first_share, last_share = _over(moves[m], boxes[0, 0] - radius, boxes[0, 3] + radius, outer)
        across = math.hypot(moves[m, 4], abs(moves[m, 5]) + outer * abs(moves[m, 7])) * (last_share - first_share)
        pieces = int(min(math.hypot(across, moves[m, 6] * (last_share - first_share)) / longest, 1e6)) + 1
        half, far = (last_share - first_share) / pieces / 2, -0.05 - longest * (1 + slope)
        for piece in range(pieces if half >= 0 else 0):
            middle = first_share + (2 * piece + 1) * half
            poses = _pose(moves, m, middle - half), _pose(moves, m, middle), _pose(moves, m, middle + half)
            lifted, sunk = (cutter[0] + abs(poses[1][1]) + longest) * abs(moves[m, 7]) * half, abs(moves[m, 6]) * half
            stack[0], n = 0, 0 if hit[m] else 1
            while n and not hit[m]:
                n -= 1
                node = stack[n]
                top = _on_turned_box(boxes, node, poses[1], across / pieces / 2, cutter, lifted)
                if top + sunk <= 0:
                    continue
                first, count = spans[node, 0], spans[node, 1]
                for t in range(first, first + count):
                    if _over_turned(corners, t, poses[1], across / pieces / 2, cutter) + lifted + sunk <= 0:
                        continue
                    for k in range(3):
                        depths[2 * k] = _on_turned(corners, t, poses[k], cutter, far, one, plane)
                    if max(depths[0], depths[2], depths[4]) > far:
                        hit[m] |= _dips(corners, t, moves, m, middle, half, cutter, far, depths, one, plane)
                if count == 0:
                    stack[n], stack[n + 1] = first, first + 1
                    n += 2


@kernel
def _dips(
    corners: Floats, t: int, moves: Floats, m: int, centre: float, half: float, cutter: Shape, far: float,
    depths: Floats, one: Floats, plane: Floats,
) -> bool:  # fmt: skip
    """Whether a piece goes into a triangle, given how deep it is at its ends and its centre as `depths[::2]`.

    Along a straight piece that is concave, so three samples bound it unless one is `far` off. They close in on the
    deepest until the bound is clear or one of them is not.
    """
    for _ in range(10):
        least, most = min(depths[0], depths[2], depths[4]), max(depths[0], depths[2], depths[4])
        if most > 0 or (least > far and 2 * depths[2] <= least):
            return bool(most > 0)
        half /= 2
        for k in range(1, 4, 2):
            depths[k] = _on_turned(corners, t, _pose(moves, m, centre + (k - 2) * half), cutter, far, one, plane)
        k = min(max(int(depths.argmax()), 1), 3)
        centre += (k - 2) * half
        depths[0], depths[2], depths[4] = depths[k - 1], depths[k], depths[k + 1]
    return False


@inlined
def _over(move: Floats, left: float, right: float, top: float) -> tuple[float, float]:
    """The shares of a move between which it is within those bounds; the wrong way round if it never is."""
    first, last = 0.0, 1.0
    for start, step in ((left - move[0], -move[4]), (move[0] - right, move[4]), (move[2] - top, move[6])):
        if step > 0:
            last = min(last, -start / step)
        elif step < 0:
            first = max(first, -start / step)
        elif start > 0:
            last = -1.0
    return first, last


@inlined
def _pose(moves: Floats, m: int, share: float) -> Pose:
    x, y, z = (
        moves[m, 0] + share * moves[m, 4],
        moves[m, 1] + share * moves[m, 5],
        moves[m, 2] + share * moves[m, 6],
    )
    angle = moves[m, 3] + share * moves[m, 7]
    return x, y, z, math.cos(angle), math.sin(angle)


@inlined
def _on_turned_box(boxes: Floats, node: int, pose: Pose, reach: float, cutter: Shape, lifted: float) -> float:
    """Above the pose's Z, where the box may move by `reach` across and be `lifted`."""
    x, y, z, cos, sin = pose
    my, mz = (boxes[node, 1] + boxes[node, 4]) / 2, (boxes[node, 2] + boxes[node, 5]) / 2
    hy, hz = boxes[node, 4] - my, boxes[node, 5] - mz
    dx = max(boxes[node, 0] - x, x - boxes[node, 3], 0.0)
    dy = max(abs(my * cos - mz * sin - y) - hy * abs(cos) - hz * abs(sin), 0.0)
    off = math.sqrt(dx * dx + dy * dy) - reach
    if off > cutter[0]:
        return -np.inf
    aside = max(dy - abs(y) - reach, 0.0)
    top = my * sin + mz * cos + hy * abs(sin) + hz * abs(cos) + lifted
    return float(
        min(top, math.sqrt(max(boxes[node, 6] ** 2 - aside * aside, 0.0)))
        - z
        - _height(off, cutter[0], cutter[1], cutter[2])
    )


@inlined
def _over_turned(corners: Floats, t: int, pose: Pose, reach: float, cutter: Shape) -> float:
    """The same for a triangle's own box, which is quicker than its contacts."""
    x, y, z, cos, sin = pose
    left = front = np.inf
    right = back = top = -np.inf
    for i in range(3):
        across = corners[t, i, 1] * cos - corners[t, i, 2] * sin - y
        left, right = min(left, corners[t, i, 0] - x), max(right, corners[t, i, 0] - x)
        front, back, top = (
            min(front, across),
            max(back, across),
            max(top, corners[t, i, 1] * sin + corners[t, i, 2] * cos),
        )
    off = math.sqrt(max(left, -right, 0.0) ** 2 + max(front, -back, 0.0) ** 2) - reach
    return -np.inf if off > cutter[0] else top - z - _height(off, cutter[0], cutter[1], cutter[2])


@inlined
def _on_turned(corners: Floats, t: int, pose: Pose, cutter: Shape, best: float, one: Floats, plane: Floats) -> float:
    """As `_on_triangle`, above the pose's Z. `one` and `plane` are room to work in."""
    x, y, z, cos, sin = pose
    for i in range(3):
        one[0, i, 0], one[0, i, 1] = corners[t, i, 0], corners[t, i, 1] * cos - corners[t, i, 2] * sin
        one[0, i, 2] = corners[t, i, 1] * sin + corners[t, i, 2] * cos - z
    if max(one[0, 0, 2], one[0, 1, 2], one[0, 2, 2]) <= best:
        return best
    _set_plane(one, plane, 0)
    return _on_triangle(one, plane, 0, x, y, cutter[0], cutter[1], cutter[2], best)


@inlined
def _height(r: float, radius: float, flat: float, slope: float) -> float:
    if r <= flat:
        return 0.0
    if slope:
        return slope * (r - flat)
    return radius - flat - math.sqrt(max((radius - flat) ** 2 - (r - flat) ** 2, 0.0))


@inlined
def _on_box(
    boxes: Floats, node: int, left: float, right: float, front: float, back: float,
    radius: float, flat: float, slope: float,
) -> float:  # fmt: skip
    dx = max(boxes[node, 0] - right, left - boxes[node, 2], 0.0)
    dy = max(boxes[node, 1] - back, front - boxes[node, 3], 0.0)
    squared = dx * dx + dy * dy
    if squared > radius * radius:
        return -np.inf
    return float(boxes[node, 4] - (_height(math.sqrt(squared), radius, flat, slope) if squared > flat * flat else 0.0))


@inlined
def _on_plane(
    grade: float, sine: float, cosine: float, radius: float, flat: float, slope: float
) -> tuple[float, float]:
    """The cutter touches a plane straight uphill of its axis, where their slopes agree: how far out, and how high."""
    if slope:
        return (flat, 0.0) if grade <= slope else (radius, slope * (radius - flat))
    return flat + (radius - flat) * sine, (radius - flat) * (1 - cosine)


@inlined
def _on_triangle(
    corners: Floats, planes: Floats, t: int, x: float, y: float, radius: float, flat: float, slope: float, best: float
) -> float:
    """The height at which the cutter rests on the triangle, or `best` if that is higher."""
    if planes[t, 0] <= best:
        return best
    ax, ay, az = corners[t, 0, 0] - x, corners[t, 0, 1] - y, corners[t, 0, 2]
    grade, ux, uy = planes[t, 1], planes[t, 2], planes[t, 3]
    r, up = _on_plane(grade, planes[t, 4], planes[t, 5], radius, flat, slope)
    z = az + grade * (r - ux * ax - uy * ay) - up
    if grade >= 0 and z <= best:
        return best
    bx, by, bz = corners[t, 1, 0] - x, corners[t, 1, 1] - y, corners[t, 1, 2]
    cx, cy, cz = corners[t, 2, 0] - x, corners[t, 2, 1] - y, corners[t, 2, 2]
    # Off the triangle, the contact moves to an edge that has the plane's own contact beyond it.
    px, py, way = r * ux, r * uy, (bx - ax) * (cy - ay) - (by - ay) * (cx - ax)
    ab = grade < 0 or way * ((bx - ax) * (py - ay) - (by - ay) * (px - ax)) < 0
    bc = grade < 0 or way * ((cx - bx) * (py - by) - (cy - by) * (px - bx)) < 0
    ca = grade < 0 or way * ((ax - cx) * (py - cy) - (ay - cy) * (px - cx)) < 0
    if not (ab or bc or ca):
        return float(z)
    if ab:
        best = _on_edge(ax, ay, az, bx, by, bz, radius, flat, slope, best)
    if bc:
        best = _on_edge(bx, by, bz, cx, cy, cz, radius, flat, slope, best)
    if ca:
        best = _on_edge(cx, cy, cz, ax, ay, az, radius, flat, slope, best)
    return best


@inlined
def _meets(
    corners: Floats, planes: Floats, t: int, x: float, y: float, z: float, dx: float, dy: float, dz: float,
    radius: float, flat: float, slope: float,
) -> bool:  # fmt: skip
    """Whether a cutter that moves by a step goes into the triangle between the step's ends.

    That is a cutter at rest under a triangle that moves back by the step: its corners draw lines, and its edges
    parallelograms.
    """
    if planes[t, 0] <= min(z, z + dz):
        return False
    grade, ux, uy = planes[t, 1], planes[t, 2], planes[t, 3]
    r, up = _on_plane(grade, planes[t, 4], planes[t, 5], radius, flat, slope)
    over = corners[t, 0, 2] + grade * (r - ux * (corners[t, 0, 0] - x) - uy * (corners[t, 0, 1] - y)) - up - z
    if grade >= 0 and max(over, over + grade * (ux * dx + uy * dy) - dz) <= 0:
        return False
    for i in range(3):
        ax, ay, az = corners[t, i, 0] - x, corners[t, i, 1] - y, corners[t, i, 2] - z
        if _on_edge(ax, ay, az, ax - dx, ay - dy, az - dz, radius, flat, slope, 0.0) > 0:
            return True
        j = (i + 1) % 3
        ex, ey, ez = corners[t, j, 0] - x - ax, corners[t, j, 1] - y - ay, corners[t, j, 2] - z - az
        grade, ux, uy = _gradient(ex, ey, ez, dx, dy, dz)
        if grade >= 0:
            cosine = 1 / math.sqrt(1 + grade * grade)
            r, up = _on_plane(grade, grade * cosine, cosine, radius, flat, slope)
            px, py, area = r * ux - ax, r * uy - ay, ex * dy - ey * dx
            on_edge, on_step = (px * dy - py * dx) / area, (px * ey - py * ex) / area
            if 0 <= on_edge <= 1 and 0 <= on_step <= 1 and az + grade * (px * ux + py * uy) > up:
                return True
    return False


@kernel
def _on_edge(
    ax: float, ay: float, az: float, bx: float, by: float, bz: float,
    radius: float, flat: float, slope: float, best: float,
) -> float:  # fmt: skip
    """The same for an edge and its two ends, given from the cutter's axis.

    With t along the edge from its nearest point, which is d away, the tip rests at z(t) - height(hypot(d, t)).
    That is concave in t, so its top on the edge is its top on the whole line, clamped to the edge's ends.
    """
    if az > bz:
        ax, ay, az, bx, by, bz = bx, by, bz, ax, ay, az
    if bz <= best:
        return best
    length = math.sqrt((bx - ax) ** 2 + (by - ay) ** 2)
    if length < 1e-12:
        r = math.sqrt(bx * bx + by * by)
        return best if r > radius else max(best, bz - _height(r, radius, flat, slope))
    start, d = (ax * (bx - ax) + ay * (by - ay)) / length, abs(ax * (by - ay) - ay * (bx - ax)) / length
    if d > radius:
        return best
    half, grade = math.sqrt(radius * radius - d * d), (bz - az) / length
    if start > half or start + length < -half:
        return best
    if flat == radius or (slope and grade >= slope):
        t = half
    elif slope:
        t = max(grade * d / math.sqrt(slope * slope - grade * grade), math.sqrt(max(flat * flat - d * d, 0.0)))
    elif flat == 0:
        t = half * grade / math.sqrt(1 + grade * grade)
    elif bz - _height(d, radius, flat, slope) <= best:
        return best
    else:
        t = _on_torus(d, grade, flat, radius - flat)
    t = min(max(min(t, half), start), start + length)
    return max(best, az + grade * (t - start) - _height(math.sqrt(d * d + t * t), radius, flat, slope))


@kernel
def _on_torus(d: float, grade: float, flat: float, corner: float) -> float:
    """Where along a line the corner's slope equals the line's: a quartic in s, the sine of the corner's own slope."""
    low, high = max((d - flat) / corner, grade / math.sqrt(1 + grade * grade)), 1.0
    s = low
    for _ in range(60):
        r = flat + corner * s
        mixed = s * s - grade * grade * (1 - s * s)
        value = r * r * mixed - s * s * d * d
        low, high = (s, high) if value < 0 else (low, s)
        rate = 2 * (r * corner * mixed + s * (r * r * (1 + grade * grade) - d * d))
        step = value / rate if rate > 0 else 1.0
        if abs(step) < 1e-15 or high - low < 1e-15:
            break
        s = s - step if low < s - step < high else (low + high) / 2
    return math.sqrt(max((flat + corner * s) ** 2 - d * d, 0.0))
