"""Sample a smooth curve, so that its chords stay within a given distance of it.

The curve starts as a few even chords. Each round measures how far the curve is from each new chord at its middle
parameter, and halves the chords that are too far away.
"""

from collections.abc import Callable

import numpy as np

from lomworkbench.geometry.arrays import Floats

FIRST_CHORDS = 16
MAX_ROUNDS = 16


def sample(curve: Callable[[Floats], Floats], knots: Floats, deflection: float) -> Floats:
    """Return (n, 3) points on a curve. `curve` maps parameters to points, and is smooth between its ascending knots."""
    return sample_with_parameters(curve, knots, deflection)[1]


def sample_with_parameters(
    curve: Callable[[Floats], Floats], knots: Floats, deflection: float
) -> tuple[Floats, Floats]:
    """Sample a curve as `sample` does, and return the (n,) parameters as well as their points."""
    chord_count = max(FIRST_CHORDS, 4 * (len(knots) - 1))
    knot_numbers = np.linspace(0, len(knots) - 1, chord_count + 1)
    parameters = np.interp(knot_numbers, np.arange(len(knots)), knots)
    parameters = np.union1d(parameters, knots)
    points = curve(parameters)
    unchecked = np.arange(len(parameters) - 1)
    for _ in range(MAX_ROUNDS):
        middles = (parameters[unchecked] + parameters[unchecked + 1]) / 2
        middle_points = curve(middles)
        is_far = distance_to_chords(middle_points, points[unchecked], points[unchecked + 1]) > 0.9 * deflection
        if not is_far.any():
            break
        parameters = np.insert(parameters, unchecked[is_far] + 1, middles[is_far])
        points = np.insert(points, unchecked[is_far] + 1, middle_points[is_far], axis=0)
        first_halves = unchecked[is_far] + np.arange(is_far.sum())
        unchecked = np.column_stack((first_halves, first_halves + 1)).ravel()
    return parameters, points


def distance_to_chords(points: Floats, tails: Floats, heads: Floats) -> Floats:
    """Return the distance from each point to its own chord, which runs from its tail to its head."""
    along = heads - tails
    offset = points - tails
    share = np.einsum("ij,ij->i", offset, along) / np.maximum(np.einsum("ij,ij->i", along, along), 1e-30)
    offset -= share.clip(0, 1)[:, None] * along
    return np.asarray(np.sqrt(np.einsum("ij,ij->i", offset, offset)))
