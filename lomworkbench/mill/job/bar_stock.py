"""This module sizes the bar that a part is carved from on a rotary axis."""

import math

import numpy as np
import shapely

from lomworkbench.errors import LomError
from lomworkbench.geometry.arrays import Floats
from lomworkbench.geometry.cutter.bar import Bar
from lomworkbench.mill.job.settings import StockSettings
from lomworkbench.translation import tr

NEAR = 0.25
"""The model's X axis is used as the rotary axis if it is within this share of the part's radius of its centre."""


def bar_for(
    name: str, points: Floats, blank: Floats | None, settings: StockSettings, tolerance: float, *, drawn: bool
) -> tuple[Bar, list[str]]:
    """Return the bar and any warnings.

    The bar encloses the (n, 3) points of the part, or those of `blank` if a solid is given as the stock.
    A drawing lies on top of its bar.
    """
    low = points.min(axis=0)
    high = points.max(axis=0)
    radius = settings.bar_diameter / 2
    if drawn and blank is None:
        if not radius:
            raise LomError(
                tr("{name} is a drawing, which does not say how thick the bar is. Give the bar diameter.", name=name)
            )
        axis = np.array([(low[1] + high[1]) / 2, high[2] - radius])
    else:
        enclosed = points if blank is None else blank
        axis = _axis(enclosed[:, 1:], settings.bar_axis)
        wanted_radius = _radius_about(axis, enclosed)
        if blank is None:
            wanted_radius += max(settings.stock_margin, settings.stock_top)
        radius = radius or math.ceil(20 * wanted_radius - 1e-3) / 20  # The diameter is rounded up to 0.1 mm.
    warnings = []
    if not drawn:
        _check_part_fits(name, _radius_about(axis, points), radius, tolerance)
        size = high - low
        if size[1:].max() > 1.5 * size[0]:
            warnings.append(
                tr(
                    "The bar lies along X, but {name} is longer in {axis}. Turn the part so that it lies along X.",
                    name=name,
                    axis="XYZ"[size.argmax()],
                )
            )
    ends, free = _bar_ends(low[0], high[0], blank, settings)
    y, z = axis.round(6).tolist()
    return Bar(y, z, float(radius), ends, free), warnings


def _radius_about(axis: Floats, points: Floats) -> float:
    """Return the largest distance of the points from the axis, which is given by its Y and Z."""
    radius: float = np.hypot(*(points[:, 1:] - axis).T).max()
    return radius


def _check_part_fits(name: str, part_radius: float, bar_radius: float, tolerance: float) -> None:
    if part_radius > bar_radius + tolerance:
        raise LomError(
            tr(
                "{name} is larger than its bar: it needs a diameter of {needed:.4g} mm about the rotary axis, "
                "and the bar diameter is {diameter:.4g} mm. Use a thicker bar.",
                name=name,
                needed=2 * part_radius,
                diameter=2 * bar_radius,
            )
        )


def _bar_ends(
    part_left: float, part_right: float, blank: Floats | None, settings: StockSettings
) -> tuple[tuple[float, float], tuple[float, float]]:
    """Return the bar's range in X, and the range between its keep-outs."""
    keep_outs = np.array([-settings.chuck, settings.tailstock])
    if blank is None:
        extra_lengths = settings.bar_spare * np.array([-1, 1])
        ends = np.array([part_left, part_right]) + extra_lengths + keep_outs
    else:
        ends = np.array([blank[:, 0].min(), blank[:, 0].max()])
    left, right = ends.round(6).tolist()
    first, last = (ends - keep_outs).round(6).tolist()
    if last <= first:
        raise LomError(
            tr("The chuck keep-out and the tailstock keep-out leave nothing of the bar to cut. Shorten them.")
        )
    return (left, right), (first, last)


def _axis(yz_points: Floats, choice: str) -> Floats:
    """Return the Y and Z of the rotary axis. The part's centre is that of the smallest circle round its points."""
    hull = shapely.convex_hull(shapely.linestrings(yz_points))
    bounds = shapely.minimum_bounding_circle(hull).bounds if hull.length else hull.bounds
    corners = np.array(bounds).reshape(2, 2)
    centre: Floats = corners.mean(axis=0)
    radius = (corners[1, 0] - corners[0, 0]) / 2
    if choice == "model" or (choice == "auto" and np.hypot(*centre) < NEAR * radius):
        return np.zeros(2)
    return centre
