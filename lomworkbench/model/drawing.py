"""A flat drawing: its lines, the region that they enclose, and what had to be repaired to find that.

DXF, SVG and sketches all come this way, for cutting in layers and for milling alike.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from lomworkbench.errors import LomError
from lomworkbench.geometry.arrays import Floats
from lomworkbench.geometry.planar.chains import chains
from lomworkbench.geometry.planar.line import SAME, Line
from lomworkbench.geometry.planar.linework.findings import Limits, Repairs, SideUnknownError
from lomworkbench.geometry.planar.linework.joining import with_gaps_closed, without_overlaps
from lomworkbench.geometry.planar.linework.loops import Sorted, nearly_closed, sort_lines
from lomworkbench.geometry.planar.linework.regions import check_no_notch, check_not_surrounded, enclosed
from lomworkbench.geometry.planar.polylines import Region
from lomworkbench.model.selection import Selection
from lomworkbench.units import counted, listed, spot

NOISE = 0.05
"""A drawing whose heights differ by up to this many mm is taken as level."""

UNNOTICED = 1e-3
"""A repair smaller than this many mm is rounding, and is not reported."""

ON_THE_LINE = "To cut along every line as it is drawn, use Profile with the side 'on'."


def name_of(selection: Selection) -> str:
    more = f" and {len(selection) - 3} more" if len(selection) > 3 else ""
    return ", ".join(picked.name for picked in selection[:3]) + more


class FlatDrawing:
    """Each result is worked out when it is first asked for, so engraving is never refused for want of an inside."""

    def __init__(self, name: str, curves: Sequence[Floats], layers: Sequence[str], tolerance: float) -> None:
        """`curves` are (n, 3) points, seen from above. `layers` has a name for each, which may be empty."""
        points = np.concatenate(curves)
        self.name = name
        self._curves = [curve[:, :2] for curve in curves]
        self._layers = layers
        self._noise = float(np.ptp(points[:, 2]))
        self._limits = Limits.for_drawing(tolerance, float(np.linalg.norm(np.ptp(points[:, :2], axis=0))))
        self._repairs = Repairs()

    @cached_property
    def lines(self) -> list[Line]:
        """Every line once, to follow as it is drawn. Only hairline gaps are closed."""
        drawn = [line for line in map(Line, self._curves) if line.length > SAME]
        single = without_overlaps(drawn, self._limits, self._repairs)
        return with_gaps_closed(single, self._limits.hairline, self._limits, self._repairs)

    @property
    def loops(self) -> list[Line]:
        return self._sorted.loops

    @property
    def open_lines(self) -> list[Line]:
        """Those that bound nothing."""
        return self._sorted.open_lines

    @cached_property
    def region(self) -> Region:
        """What the loops enclose, every second one being a hole. It is refused where that is not certain."""
        try:
            if self._sorted.doubt:
                raise self._sorted.doubt
            region = enclosed(self.loops, self._limits, self._repairs)
            self._check_open_lines()
        except SideUnknownError as doubt:
            raise self._unknown(doubt.reason.format(spot(*doubt.place)), doubt.remedy) from None
        return region

    def check_no_broken_loop(self) -> None:
        """For work that leaves open lines out, which must not drop a hole or an outline for the sake of a gap."""
        if found := nearly_closed(self.open_lines):
            place, width = found
            raise self._unknown(f"a loop has a gap of {width:.2g} mm at {spot(*place)}", "Close the gap")

    @property
    def open_ends(self) -> str:
        """Where the open lines are, as a clause; empty if there are none."""
        if not self.open_lines:
            return ""
        first = self.open_lines[0].points
        which = "" if len(self.open_lines) == 1 else "the first "
        count = counted(len(self.open_lines), "open line")
        return f"{self.name} has {count}, {which}from {spot(*first[0])} to {spot(*first[-1])}"

    def open_lines_left_out(self) -> list[str]:
        """The warning for work that cuts the loops alone."""
        if not self.open_lines:
            return []
        return [f"{self.open_ends}. An open line has no inside, so it is not cut.{self.layers_hint}"]

    @property
    def layers_hint(self) -> str:
        """A sentence to add to a message, if leaving out a layer could help."""
        names = sorted(set(self._layers) - {""})
        if len(names) < 2:
            return ""
        return f" Its layers are {listed(names)}. Choose the ones to cut with the DXF layers setting (--dxf-layers)."

    @property
    def warnings(self) -> list[str]:
        """What has been repaired for the results that were asked for so far."""
        repairs = self._repairs
        done = []
        if gaps := [width for width in repairs.gaps if width > UNNOTICED]:
            done.append(f"closed {counted(len(gaps), 'gap')} of up to {max(gaps):.2g} mm")
        if ends := [length for length in repairs.overshoots if length > UNNOTICED]:
            done.append(f"trimmed {counted(len(ends), 'overshoot')} of up to {max(ends):.2g} mm")
        if repairs.repeats:
            done.append("removed lines that lay on other lines")
        if repairs.crossings:
            count = counted(len(repairs.crossings), "hairline crossing")
            done.append(f"removed {count} (first at {spot(*repairs.crossings[0])})")
        if repairs.united:
            done.append(f"united holes that overlap (first at {spot(*repairs.united[0])})")
        if repairs.notches:
            count = counted(len(repairs.notches), "small loop")
            done.append(f"cut out {count} on an edge as notches (first at {spot(*repairs.notches[0])})")
        if self._noise > UNNOTICED:
            done.append(f"flattened {self._noise:.2g} mm of noise in Z")
        warnings = [f"{self.name} is repaired: {listed(done)}."] if done else []
        if repairs.shared:
            warnings.append(
                f"Shapes in {self.name} share an edge, first at {spot(*repairs.shared[0])}. They are cut as one piece. "
                "Move them apart to cut them separately."
            )
        return warnings

    @cached_property
    def _sorted(self) -> Sorted:
        return sort_lines(self._curves, self._layers, self._limits, self._repairs)

    def _check_open_lines(self) -> None:
        check_not_surrounded(self.loops, self.open_lines)
        if len(set(self._layers)) < 2:  # on a layer of its own, such a line is more likely a note
            check_no_notch(self.loops, self.open_lines, self._limits)

    def _unknown(self, reason: str, remedy: str) -> LomError:
        return LomError(
            f"Inside and outside are unknown in {self.name}: {reason}. {remedy}.{self.layers_hint} {ON_THE_LINE}"
        )


class PartEdges(FlatDrawing):
    """Edges that were picked on a solid, seen from above. They are exact, and the solid says which side is inside."""

    @cached_property
    def lines(self) -> list[Line]:
        return chains(self._curves, self._limits.same)

    @property
    def warnings(self) -> list[str]:
        return []

    @cached_property
    def _sorted(self) -> Sorted:
        return Sorted([line for line in self.lines if line.closed], [line for line in self.lines if not line.closed])

    def _check_open_lines(self) -> None:
        pass
