"""The bar that a part is carved from on a rotary axis."""

import math

import numpy as np
import shapely

from lomworkbench.errors import LomError
from lomworkbench.geometry.arrays import Floats
from lomworkbench.geometry.cutter.bar import Bar
from lomworkbench.mill.job.settings import StockSettings

NEAR = 0.25
"""The model's X axis is taken as meant where it is within this share of the part's radius of its centre."""


def bar_for(
    name: str, points: Floats, blank: Floats | None, settings: StockSettings, tolerance: float, *, drawn: bool
) -> tuple[Bar, list[str]]:
    """Round (n, 3) points of the part, or those of a solid that is the stock. A drawing lies on its top."""
    low, high, radius, warnings = points.min(axis=0), points.max(axis=0), settings.bar_diameter / 2, []
    if drawn and blank is None:
        if not radius:
            raise LomError(f"{name} is a drawing, which does not say how thick the bar is. Give the bar diameter.")
        axis = np.array([(low[1] + high[1]) / 2, high[2] - radius])
    else:
        outer = points if blank is None else blank
        axis = _axis(outer[:, 1:], settings.bar_axis)
        least, wanted = (np.hypot(*(one[:, 1:] - axis).T).max() for one in (points, outer))
        wanted += max(settings.stock_margin, settings.stock_top) if blank is None else 0
        radius = radius or math.ceil(20 * wanted - 1e-3) / 20
        if not drawn and least > radius + tolerance:
            raise LomError(
                f"{name} is larger than its bar: it needs a diameter of {2 * least:.4g} mm about the rotary axis, "
                f"and the bar's is {2 * radius:.4g} mm. Use a thicker bar."
            )
        if not drawn and (size := high - low)[1:].max() > 1.5 * size[0]:
            warnings.append(f"The bar lies along X, but {name} is longer in {'XYZ'[size.argmax()]}. Turn the part.")
    spare, kept = settings.bar_spare * np.array([-1, 1]), np.array([-settings.chuck, settings.tailstock])
    ends = (
        np.array([low[0], high[0]]) + spare + kept
        if blank is None
        else np.array([blank[:, 0].min(), blank[:, 0].max()])
    )
    (left, right), (first, last) = ends.round(6).tolist(), (ends - kept).round(6).tolist()
    if last <= first:
        raise LomError("The keep-outs at the chuck and the tailstock leave nothing of the bar. Shorten them.")
    y, z = axis.round(6).tolist()
    return Bar(y, z, float(radius), (left, right), (first, last)), warnings


def _axis(across: Floats, choice: str) -> Floats:
    hull = shapely.convex_hull(shapely.linestrings(across))
    circle = np.array(shapely.minimum_bounding_circle(hull).bounds if hull.length else hull.bounds).reshape(2, 2)
    centre, radius = circle.mean(axis=0), (circle[1, 0] - circle[0, 0]) / 2
    return np.zeros(2) if choice == "model" or (choice == "auto" and np.hypot(*centre) < NEAR * radius) else centre
