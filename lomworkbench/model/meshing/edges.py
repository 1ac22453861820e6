"""The points along each edge. Both faces at an edge use the same points, so the mesh has no cracks."""

import math
from dataclasses import dataclass

import numpy as np

from lomworkbench.geometry.arrays import Floats, Ints, runs
from lomworkbench.geometry.curves import sample_with_parameters
from lomworkbench.geometry.kernels import kernel
from lomworkbench.model.meshing.topology import Edge

LARGEST_TURN = 0.4
"""In radians, along one chord. It keeps small holes round."""

PROBE_SHARE = 0.1
"""A free-form edge is first sampled within this share of the deflection, and then thinned within the rest."""

POLE_CHORDS = 8


@dataclass(frozen=True, eq=False)
class SampledEdge:
    edge: Edge
    parameters: Floats  # (n,)
    points: Floats  # (n, 3)

    @property
    def shares(self) -> Floats:
        """The parameters, from 0 at the first to 1 at the last."""
        span = self.parameters[-1] - self.parameters[0]
        if span <= 0:
            return np.linspace(0, 1, len(self.parameters))
        return np.asarray((self.parameters - self.parameters[0]) / span)

    def divided(self, pieces: Ints) -> "SampledEdge":
        """With each chord cut into its number of pieces."""
        steps = np.repeat(np.diff(self.parameters) / pieces, pieces)
        inner = np.repeat(self.parameters[:-1], pieces) + steps * runs(np.zeros_like(pieces), pieces)
        return _at(self.edge, np.append(inner, self.parameters[-1]))


def sample_edge(edge: Edge, deflection: float) -> SampledEdge:
    first = edge.knots[0]
    last = edge.knots[-1]
    if edge.curve is None:
        return _at(edge, np.linspace(first, last, POLE_CHORDS + 1))
    if edge.is_line:
        return _at(edge, np.array([first, last]))
    if edge.radius:
        return _at(edge, np.linspace(first, last, _arc_chords(edge.radius, last - first, deflection) + 1))
    parameters, points = sample_with_parameters(edge.curve, edge.knots, PROBE_SHARE * deflection)
    kept = _thin(points, (1 - PROBE_SHARE) * deflection, PROBE_SHARE * deflection)
    return SampledEdge(edge, parameters[kept], np.vstack((edge.ends[0], points[kept[1:-1]], edge.ends[1])))


def _arc_chords(radius: float, angle: float, deflection: float) -> int:
    """Whole quarters of a circle get a point at each quarter, which is where a part's box usually touches them."""
    step = min(LARGEST_TURN, 2 * math.acos(max(1 - deflection / radius, 0)))
    quarters = angle / (math.pi / 2)
    multiple = round(quarters) if quarters > 0.5 and abs(quarters - round(quarters)) < 1e-6 else 1
    return multiple * max(1, math.ceil(angle / step / multiple))


def _at(edge: Edge, parameters: Floats) -> SampledEdge:
    inner = parameters[1:-1]
    points = np.tile(edge.ends[0], (len(inner), 1)) if edge.curve is None else edge.curve(inner)
    return SampledEdge(edge, parameters, np.vstack((edge.ends[0], points, edge.ends[1])))


@kernel
def _thin(points: Floats, deflection: float, least: float) -> Ints:
    """The indices of the points to keep. Each chord is made as long as the deflection and the largest turn allow."""
    kept = np.zeros(len(points), np.int64)
    count = 1
    for head in range(2, len(points)):
        tail = kept[count - 1]
        # An arc stands off its chord by an eighth of the chord's length for each radian that it turns.
        allowed = min(deflection, max(least, _off_chord(points, head, tail, tail) * LARGEST_TURN / 8))
        for between in range(tail + 1, head):
            if _off_chord(points, between, tail, head) > allowed:
                kept[count] = head - 1
                count += 1
                break
    kept[count] = len(points) - 1
    return kept[: count + 1]


@kernel
def _off_chord(points: Floats, point: int, tail: int, head: int) -> float:
    along = 0.0
    length = 1e-300
    for axis in range(3):
        along += (points[point, axis] - points[tail, axis]) * (points[head, axis] - points[tail, axis])
        length += (points[head, axis] - points[tail, axis]) ** 2
    share = min(max(along / length, 0.0), 1.0)
    total = 0.0
    for axis in range(3):
        total += (points[point, axis] - points[tail, axis] - share * (points[head, axis] - points[tail, axis])) ** 2
    return math.sqrt(total)
