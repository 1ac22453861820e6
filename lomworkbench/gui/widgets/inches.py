"""Typing in a document whose unit is the inch.

Macros and the command line read a bare number as mm. In a panel it means the document's unit, so that is added here.
"""

import re

import FreeCAD

from lomworkbench.mill.tools.tool import with_length_unit
from lomworkbench.settings import Kind
from lomworkbench.units import MM_PER_INCH, parse_points, parse_size

UNITS = {
    Kind.LENGTH: ("in", MM_PER_INCH),
    Kind.STEP: ("in", MM_PER_INCH),
    Kind.SIZE: ("in", MM_PER_INCH),
    Kind.POINTS: ("in", MM_PER_INCH),
    Kind.SPEED: ("in/min", MM_PER_INCH),
    Kind.AREA: ("in2", MM_PER_INCH**2),
    Kind.ACCELERATION: ("in/s2", MM_PER_INCH),
}
"""For each kind of setting that has one: the unit that a panel shows, and its size in the setting's own unit."""


def are_preferred() -> bool:
    unit = FreeCAD.Units.Quantity(MM_PER_INCH, FreeCAD.Units.Length).getUserPreferred()[2]
    return unit in ("in", '"', "ft", "'", "thou")


def tool_as_typed(text: str) -> str:
    """Such as `flat:0.25in` for `flat:0.25`, if the document is in inches."""
    return with_length_unit(text, "in") if are_preferred() else text


def tool_to_show(text: str) -> str:
    """Text that is in mm, spelt so that it still means the same when it is read back from a panel."""
    return with_length_unit(text, "mm") if are_preferred() else text


def size_to_show(text: str) -> str:
    length, width = parse_size(text)
    return f"{length / MM_PER_INCH:.6g} x {width / MM_PER_INCH:.6g} in"


def size_as_typed(text: str) -> str:
    """A unit after the second side serves both, so only that side needs one."""
    return f"{text} in" if re.search(r"[\d.]$", text) else text


def points_to_show(text: str) -> str:
    return "; ".join(" ".join(f"{value / MM_PER_INCH:.6g}in" for value in point) for point in parse_points(text))


def points_as_typed(text: str) -> str:
    if re.search(r"\s", text) and re.search(r"\d,\d", text):
        return text  # it is refused as it stands, since the comma could be a decimal one
    return re.sub(r"(?<=[\d.])(?=[\s,;)]|$)", "in", text)
