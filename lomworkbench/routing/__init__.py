"""The order of cuts."""

from typing import Any

import numpy as np

from lomworkbench.errors import LomError
from lomworkbench.geometry.arrays import Ints
from lomworkbench.routing.optimised import in_short_order
from lomworkbench.translation import tr

__all__ = ["shortest_tour"]


def shortest_tour(points: Any) -> Ints:
    """Return the order of a short closed tour through (n, 2) points, from point 0. It is the same every time."""
    try:
        places = np.array(points, np.float64)
    except (TypeError, ValueError):
        places = np.full(1, np.nan)  # The check below refuses this.
    if not places.size:
        return np.empty(0, np.int64)
    if places.shape[1:] != (2,) or not np.isfinite(places).all():
        raise LomError(tr("The points of a tour must be pairs of finite numbers, as an array of shape (n, 2)."))
    return np.append(0, in_short_order(places[1:], places[0]) + 1)
