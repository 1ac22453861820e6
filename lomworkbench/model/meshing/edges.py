"""Choose the points along each edge. Both faces at an edge use the same points, so the mesh has no cracks."""

import math
from dataclasses import dataclass

import numpy as np

from lomworkbench.geometry.arrays import Floats, Ints, runs
from lomworkbench.geometry.curves import sample_with_parameters
from lomworkbench.geometry.kernels import kernel
from lomworkbench.model.meshing.topology import Edge

LARGEST_TURN = 0.4
"""An edge may turn by this many radians along one chord. The limit keeps small holes round."""

PROBE_SHARE = 0.1
"""A free-form edge is first sampled within this share of the deflection, and then thinned within the rest."""

POLE_CHORDS = 8
"""An edge that is a single point in space still has a length in the parameters, and gets this many chords."""


@dataclass(frozen=True, eq=False)
class SampledEdge:
    """This holds the points that were chosen along an edge, with their parameters on its curve."""

    edge: Edge
    parameters: Floats  # (n,)
    points: Floats  # (n, 3)

    @property
    def shares(self) -> Floats:
        """Return the parameters scaled to run from 0 at the first point to 1 at the last."""
        span = self.parameters[-1] - self.parameters[0]
        if span <= 0:
            return np.linspace(0, 1, len(self.parameters))
        return np.asarray((self.parameters - self.parameters[0]) / span)

    def divided(self, pieces: Ints) -> "SampledEdge":
        """Return the edge with each chord cut into the number of pieces that is given for it."""
        steps = np.repeat(np.diff(self.parameters) / pieces, pieces)
        position_in_chord = runs(np.zeros_like(pieces), pieces)
        piece_starts = np.repeat(self.parameters[:-1], pieces) + steps * position_in_chord
        return _sampled_at(self.edge, np.append(piece_starts, self.parameters[-1]))


def sample_edge(edge: Edge, deflection: float) -> SampledEdge:
    """Return points along the edge, such that the chords between them stay within the deflection."""
    first = edge.knots[0]
    last = edge.knots[-1]
    if edge.curve is None:
        return _sampled_at(edge, np.linspace(first, last, POLE_CHORDS + 1))
    if edge.is_line:
        return _sampled_at(edge, np.array([first, last]))
    if edge.radius:
        chords = _arc_chords(edge.radius, last - first, deflection)
        return _sampled_at(edge, np.linspace(first, last, chords + 1))
    parameters, points = sample_with_parameters(edge.curve, edge.knots, PROBE_SHARE * deflection)
    kept = _thin(points, (1 - PROBE_SHARE) * deflection, PROBE_SHARE * deflection)
    return SampledEdge(edge, parameters[kept], np.vstack((edge.ends[0], points[kept[1:-1]], edge.ends[1])))


def _arc_chords(radius: float, angle: float, deflection: float) -> int:
    """Return how many equal chords an arc needs.

    An arc of whole quarters gets a point at each quarter, which is where a part's bounding box usually touches it.
    """
    step = min(LARGEST_TURN, 2 * math.acos(max(1 - deflection / radius, 0)))
    quarters = angle / (math.pi / 2)
    is_whole_quarters = quarters > 0.5 and abs(quarters - round(quarters)) < 1e-6
    multiple = round(quarters) if is_whole_quarters else 1
    return multiple * max(1, math.ceil(angle / step / multiple))


def _sampled_at(edge: Edge, parameters: Floats) -> SampledEdge:
    """Return the edge's points at these parameters. The first and the last are its vertices."""
    inner = parameters[1:-1]
    points = np.tile(edge.ends[0], (len(inner), 1)) if edge.curve is None else edge.curve(inner)
    return SampledEdge(edge, parameters, np.vstack((edge.ends[0], points, edge.ends[1])))


@kernel
def _thin(points: Floats, deflection: float, least_deflection: float) -> Ints:
    """Return the indices of the points to keep.

    Each chord starts at the last kept point, and grows for as long as the deflection and the largest turn allow.
    """
    kept = np.zeros(len(points), np.int64)
    count = 1
    for head in range(2, len(points)):
        tail = kept[count - 1]
        chord_length = _distance_to_chord(points, head, tail, tail)
        # An arc stands off its chord by an eighth of the chord's length for each radian that it turns.
        allowed = min(deflection, max(least_deflection, chord_length * LARGEST_TURN / 8))
        for between in range(tail + 1, head):
            if _distance_to_chord(points, between, tail, head) > allowed:
                kept[count] = head - 1
                count += 1
                break
    kept[count] = len(points) - 1
    return kept[: count + 1]


@kernel
def _distance_to_chord(points: Floats, point: int, tail: int, head: int) -> float:
    """Return the distance from one point to the chord between two others, which may be the same point."""
    along = 0.0
    squared_length = 1e-300
    for axis in range(3):
        chord = points[head, axis] - points[tail, axis]
        along += (points[point, axis] - points[tail, axis]) * chord
        squared_length += chord**2
    share = min(max(along / squared_length, 0.0), 1.0)
    squared_distance = 0.0
    for axis in range(3):
        chord = points[head, axis] - points[tail, axis]
        squared_distance += (points[point, axis] - points[tail, axis] - share * chord) ** 2
    return math.sqrt(squared_distance)
