"""Take one pass of a profile apart where the part blocks it, and where it rides over tabs."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import shapely

from lomworkbench.geometry.planar.line import Line
from lomworkbench.geometry.planar.polylines import Region
from lomworkbench.mill.track import Stroke


@dataclass(frozen=True)
class Span:
    """A stretch of a pass that the part leaves free."""

    first: float
    last: float
    line: Line
    legs: list[tuple[Stroke, float]]  # each with the height that tabs keep the tool above
    before_tab: Line  # as much of the line as is at its first height


def pieces(
    line: Line, lead: float, blocked: Region, tabs: Mapping[float, Region], fit: float, least: float
) -> Iterator[Span]:
    """`lead` is the length of the arcs at the line's ends, and `tabs` are by the height of their tops."""
    places, inside = line.across(blocked)
    for first, last in zip(places[:-1][~inside].tolist(), places[1:][~inside].tolist(), strict=True):
        if last - first < min(least, line.length):
            continue
        free, legs = line.between(first, last), []
        steps = np.unique([0, free.length, *(at for one in tabs.values() for at in free.across(one)[0])])
        joints = [at - first for at in (lead, line.length - lead) if first + least < at < last - least]
        for start, end in pairwise(np.union1d(steps, joints)):
            leg = free.between(start, end)
            over = (top for top, one in tabs.items() if shapely.contains_xy(one, *leg.at(leg.length / 2)))
            legs.append((Stroke.along(leg, fit), max(over, default=-math.inf)))
        yield Span(first, last, free, legs, free.between(0, steps[1]))
