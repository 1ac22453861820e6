"""Sample a smooth curve to a measured distance."""

from collections.abc import Callable

import numpy as np

from lomworkbench.geometry.arrays import Floats

FIRST_CHORDS = 16
MAX_ROUNDS = 16


def sample(curve: Callable[[Floats], Floats], knots: Floats, deflection: float) -> Floats:
    """(n, 3) points. `curve` takes parameters to points, and is smooth between its ascending knots."""
    return sample_with_parameters(curve, knots, deflection)[1]


def sample_with_parameters(
    curve: Callable[[Floats], Floats], knots: Floats, deflection: float
) -> tuple[Floats, Floats]:
    """The (n,) parameters, and their points."""
    count = max(FIRST_CHORDS, 4 * (len(knots) - 1))
    parameters = np.interp(np.linspace(0, len(knots) - 1, count + 1), np.arange(len(knots)), knots)
    parameters = np.union1d(parameters, knots)
    points, unsure = curve(parameters), np.arange(len(parameters) - 1)
    for _ in range(MAX_ROUNDS):
        middles = (parameters[unsure] + parameters[unsure + 1]) / 2
        found = curve(middles)
        far = distance_to_chords(found, points[unsure], points[unsure + 1]) > 0.9 * deflection
        if not far.any():
            break
        parameters = np.insert(parameters, unsure[far] + 1, middles[far])
        points = np.insert(points, unsure[far] + 1, found[far], axis=0)
        firsts = unsure[far] + np.arange(far.sum())
        unsure = np.column_stack((firsts, firsts + 1)).ravel()
    return parameters, points


def distance_to_chords(points: Floats, tails: Floats, heads: Floats) -> Floats:
    along, offset = heads - tails, points - tails
    share = np.einsum("ij,ij->i", offset, along) / np.maximum(np.einsum("ij,ij->i", along, along), 1e-30)
    offset -= share.clip(0, 1)[:, None] * along
    return np.asarray(np.sqrt(np.einsum("ij,ij->i", offset, offset)))
