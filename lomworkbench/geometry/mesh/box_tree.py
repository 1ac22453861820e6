"""Triangles in a tree of boxes."""

import numpy as np

from lomworkbench.geometry.arrays import Floats, Ints
from lomworkbench.geometry.kernels import kernel

LEAF = 4
DEEPEST = 128
"""Below half this depth nodes are split by count, so no mesh reaches it."""


@kernel
def box_tree(corners: Floats) -> tuple[Ints, Floats, Ints]:
    """As seen from above: the triangles' order, each node's left, front, right, back and top, and its first and count.

    A count of 0 marks a node whose two children are nodes `first` and `first + 1`.
    """
    count = len(corners)
    order, own = np.arange(count), np.empty((count, 5))
    for t in range(count):
        for axis in range(3):
            a, b, c = corners[t, 0, axis], corners[t, 1, axis], corners[t, 2, axis]
            own[t, axis + 2] = max(a, b, c)
            if axis < 2:
                own[t, axis] = min(a, b, c)
    boxes, spans = np.empty((2 * count + 1, 5)), np.zeros((2 * count + 1, 2), np.int64)
    depths = np.zeros(2 * count + 1, np.int64)
    spans[0, 1], node, nodes = count, 0, min(count, 1)
    while node < nodes:
        first, last = spans[node, 0], spans[node, 0] + spans[node, 1]
        left = front = x0 = y0 = np.inf
        right = back = top = x1 = y1 = -np.inf
        for i in range(first, last):
            left, front, top = min(left, own[i, 0]), min(front, own[i, 1]), max(top, own[i, 4])
            right, back = max(right, own[i, 2]), max(back, own[i, 3])
            x, y = own[i, 0] + own[i, 2], own[i, 1] + own[i, 3]
            x0, x1, y0, y1 = min(x0, x), max(x1, x), min(y0, y), max(y1, y)
        boxes[node, 0], boxes[node, 1], boxes[node, 2], boxes[node, 3], boxes[node, 4] = left, front, right, back, top
        if last - first > LEAF:
            axis, middle = (0, (x0 + x1) / 2) if x1 - x0 > y1 - y0 else (1, (y0 + y1) / 2)
            split = first
            for i in range(first, last):
                if own[i, axis] + own[i, axis + 2] < middle:
                    order[i], order[split] = order[split], order[i]
                    for k in range(5):
                        own[i, k], own[split, k] = own[split, k], own[i, k]
                    split += 1
            if split in (first, last) or depths[node] > DEEPEST // 2:
                split = (first + last) // 2
            spans[nodes, 0], spans[nodes, 1] = first, split - first
            spans[nodes + 1, 0], spans[nodes + 1, 1] = split, last - split
            depths[nodes] = depths[nodes + 1] = depths[node] + 1
            spans[node, 0], spans[node, 1] = nodes, 0
            nodes += 2
        node += 1
    return order, boxes[:nodes].copy(), spans[:nodes].copy()


def solid_tree(corners: Floats, *, round_x: bool) -> tuple[Floats, Floats, Ints]:
    """The triangles in their order, boxes with all six sides, and the spans. It is split from above, or `round_x`."""
    seen = corners
    if round_x:
        x, y, z = corners.transpose(2, 0, 1)
        middles = corners.mean(axis=1)
        angles, sizes = np.arctan2(middles[:, 1], middles[:, 2]), np.hypot(y, z)
        seen = np.dstack((x, np.repeat(sizes.max() * angles[:, None], 3, axis=1), sizes))
    order, _, spans = box_tree(seen)
    return corners[order], _boxes(corners[order], spans), spans


@kernel
def _boxes(corners: Floats, spans: Ints) -> Floats:
    """For each node: its least X, Y and Z, its greatest, and its greatest distance from the X axis."""
    boxes = np.full((len(spans), 7), -np.inf)
    boxes[:, :3] = np.inf
    for node in range(len(spans) - 1, -1, -1):
        first, count = spans[node, 0], spans[node, 1]
        for k in range(7 if count == 0 else 0):
            one, other = boxes[first, k], boxes[first + 1, k]
            boxes[node, k] = min(one, other) if k < 3 else max(one, other)
        for t in range(first, first + count):
            for i in range(3):
                for k in range(3):
                    boxes[node, k] = min(boxes[node, k], corners[t, i, k])
                    boxes[node, k + 3] = max(boxes[node, k + 3], corners[t, i, k])
                boxes[node, 6] = max(boxes[node, 6], np.hypot(corners[t, i, 1], corners[t, i, 2]))
    return boxes
