"""This module splits one pass of a profile where the part blocks it, and where it goes over tabs."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from lomworkbench.geometry.planar.line import Line
from lomworkbench.geometry.planar.polylines import Region
from lomworkbench.mill.track import Stroke


class Leg(NamedTuple):
    """A leg is a piece of a span that is cut at one height."""

    stroke: Stroke
    lowest: float  # A tab keeps the tool at or above this height. It is -inf where there is no tab.


@dataclass(frozen=True)
class Span:
    """A span is a piece of a pass that the part does not block."""

    first: float  # `first` and `last` are distances along the pass.
    last: float
    line: Line
    legs: list[Leg]
    before_tab: Line  # This is the start of the line, up to the first edge of a tab.


def free_spans(
    line: Line, lead_length: float, blocked: Region, tabs: Mapping[float, Region], fit: float, least: float
) -> Iterator[Span]:
    """Yield the spans of the line that are outside `blocked`, unless blocking leaves them shorter than `least`.

    `lead_length` is the length of the arc at each end of the line. `tabs` are keyed by the height of their tops.
    """
    places, is_blocked = line.across(blocked)
    firsts = places[:-1][~is_blocked].tolist()
    lasts = places[1:][~is_blocked].tolist()
    for first, last in zip(firsts, lasts, strict=True):
        if last - first < min(least, line.length):
            continue
        free = line.between(first, last)
        tab_crossings = [place for region in tabs.values() for place in free.across(region)[0]]
        tab_edges = np.unique([0, free.length, *tab_crossings])
        # Legs also end where the lead arcs meet the wall, so that arcs are not fitted across those joints.
        lead_ends = (lead_length, line.length - lead_length)
        joints = [place - first for place in lead_ends if first + least < place < last - least]
        legs = [_leg(free.between(start, end), tabs, fit) for start, end in pairwise(np.union1d(tab_edges, joints))]
        yield Span(first, last, free, legs, free.between(0, tab_edges[1]))


def _leg(line: Line, tabs: Mapping[float, Region], fit: float) -> Leg:
    tab_tops = [top for top, region in tabs.items() if shapely.contains_xy(region, *line.at(line.length / 2))]
    return Leg(Stroke.along(line, fit), max(tab_tops, default=-math.inf))
