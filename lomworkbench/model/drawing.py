"""A flat drawing has lines, a region that they enclose, and a record of the repairs that were needed to find it.

DXF files, SVG files and sketches all go through this module, both for cutting in layers and for milling.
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
from lomworkbench.translation import tr, tr_count
from lomworkbench.units import listed, spot

NOISE = 0.05
"""A drawing whose heights differ by up to this many mm is taken as level."""

SMALLEST_REPORTED = 1e-3
"""A repair smaller than this many mm only corrects rounding, and is not reported."""


def name_of(selection: Selection) -> str:
    """Return the names of the first three selected items, and how many more there are.

    The result serves as the part's name, which may be written into a program. So it is not translated.
    """
    names = ", ".join(picked.name for picked in selection[:3])
    if len(selection) > 3:
        return f"{names} and {len(selection) - 3} more"
    return names


class FlatDrawing:
    """This class turns drawn curves into lines, loops and a region.

    Each result is worked out when it is first asked for. So engraving is never refused because there is no inside.
    """

    def __init__(self, name: str, curves: Sequence[Floats], layers: Sequence[str], tolerance: float) -> None:
        """Each curve has (n, 3) points, and is seen from above. `layers` has a name for each, which may be empty."""
        points = np.concatenate(curves)
        diagonal = float(np.linalg.norm(np.ptp(points[:, :2], axis=0)))
        self.name = name
        self._curves = [curve[:, :2] for curve in curves]
        self._layers = layers
        self._height_range = float(np.ptp(points[:, 2]))
        self._limits = Limits.for_drawing(tolerance, diagonal)
        self._repairs = Repairs()

    @cached_property
    def lines(self) -> list[Line]:
        """Return every line once, to be followed as it is drawn. Only hairline gaps are closed."""
        drawn = [line for line in map(Line, self._curves) if line.length > SAME]
        distinct = without_overlaps(drawn, self._limits, self._repairs)
        return with_gaps_closed(distinct, self._limits.hairline, self._limits, self._repairs)

    @property
    def loops(self) -> list[Line]:
        """Return the closed lines."""
        return self._sorted.loops

    @property
    def open_lines(self) -> list[Line]:
        """Return the lines that bound no area."""
        return self._sorted.open_lines

    @cached_property
    def region(self) -> Region:
        """Return the area that the loops enclose. Of nested loops, every second one is a hole.

        Raise an error if it is not certain which side of a line is inside.
        """
        try:
            if self._sorted.doubt:
                raise self._sorted.doubt
            region = enclosed(self.loops, self._limits, self._repairs)
            self._check_open_lines()
        except SideUnknownError as doubt:
            reason = tr(doubt.reason).format(spot(*doubt.place))
            raise self._side_unknown_error(reason, tr(doubt.remedy)) from None
        return region

    def check_no_broken_loop(self) -> None:
        """Raise an error if an open line is nearly a loop.

        Work that leaves open lines out calls this, so that it does not drop a hole or an outline because of a gap.
        """
        gap = nearly_closed(self.open_lines)
        if gap:
            place, width = gap
            reason = tr("a loop has a gap of {width:.2g} mm at {place}", width=width, place=spot(*place))
            raise self._side_unknown_error(reason, tr("Close the gap"))

    @property
    def open_ends(self) -> str:
        """Return a sentence, without its full stop, that says where the open lines are. It is empty if none are."""
        if not self.open_lines:
            return ""
        points = self.open_lines[0].points
        return tr_count(
            len(self.open_lines),
            "{name} has {count} open line, from {start} to {end}",
            "{name} has {count:,} open lines, the first from {start} to {end}",
            name=self.name,
            start=spot(*points[0]),
            end=spot(*points[-1]),
        )

    def open_lines_left_out(self) -> list[str]:
        """Return the warning for work that cuts only the loops. The list is empty if there are no open lines."""
        if not self.open_lines:
            return []
        warning = tr("{open_ends}. An open line has no inside, so it is not cut.", open_ends=self.open_ends)
        return [warning + self.layers_hint]

    @property
    def layers_hint(self) -> str:
        """Return advice to append to a message, with a leading space, if leaving out a layer could help."""
        names = sorted(set(self._layers) - {""})
        if len(names) < 2:
            return ""
        return " " + tr(
            "Its layers are {layers}. Choose the ones to cut with the DXF layers setting (--dxf-layers).",
            layers=listed(names),
        )

    @property
    def warnings(self) -> list[str]:
        """Return warnings about the repairs that were made for the results that have been asked for so far."""
        warnings = []
        repairs = _describe_repairs(self._repairs)
        if self._height_range > SMALLEST_REPORTED:
            repairs.append(tr("Height differences of {height:.2g} mm in Z are flattened.", height=self._height_range))
        if repairs:
            warnings.append(" ".join((tr("{name} is repaired.", name=self.name), *repairs)))
        if self._repairs.shared:
            warnings.append(
                tr(
                    "Shapes in {name} share an edge, first at {place}. They are cut as one piece. "
                    "Move them apart to cut them separately.",
                    name=self.name,
                    place=spot(*self._repairs.shared[0]),
                )
            )
        return warnings

    @cached_property
    def _sorted(self) -> Sorted:
        return sort_lines(self._curves, self._layers, self._limits, self._repairs)

    def _check_open_lines(self) -> None:
        """Raise SideUnknownError if an open line may have been meant as part of an outline."""
        check_not_surrounded(self.loops, self.open_lines)
        # A line that looks like a notch is more likely a note if it may be on a layer of its own.
        if len(set(self._layers)) < 2:
            check_no_notch(self.loops, self.open_lines, self._limits)

    def _side_unknown_error(self, reason: str, remedy: str) -> LomError:
        problem = tr(
            "Inside and outside are unknown in {name}: {reason}. {remedy}.",
            name=self.name,
            reason=reason,
            remedy=remedy,
        )
        alternative = tr("To cut along every line as it is drawn, use Profile and set 'Side' to 'On'.")
        return LomError(" ".join((problem + self.layers_hint, alternative)))


class PartEdges(FlatDrawing):
    """These edges were selected on a solid, and are seen from above.

    They are exact, so they need no repair, and the solid says which side is inside.
    """

    @cached_property
    def lines(self) -> list[Line]:
        """Return the edges, joined where their ends meet."""
        return chains(self._curves, self._limits.same)

    @property
    def warnings(self) -> list[str]:
        """Return no warnings, since nothing is repaired."""
        return []

    @cached_property
    def _sorted(self) -> Sorted:
        loops = [line for line in self.lines if line.closed]
        open_lines = [line for line in self.lines if not line.closed]
        return Sorted(loops, open_lines)

    def _check_open_lines(self) -> None:
        pass


def _describe_repairs(repairs: Repairs) -> list[str]:
    """Return one sentence for each kind of repair that is large enough to report."""
    sentences = []
    gaps = [width for width in repairs.gaps if width > SMALLEST_REPORTED]
    if gaps:
        sentences.append(
            tr_count(
                len(gaps),
                "{count} gap of {width:.2g} mm between its lines is closed.",
                "{count:,} gaps of up to {width:.2g} mm between its lines are closed.",
                width=max(gaps),
            )
        )
    overshoots = [length for length in repairs.overshoots if length > SMALLEST_REPORTED]
    if overshoots:
        sentences.append(
            tr_count(
                len(overshoots),
                "{count} line that ran {length:.2g} mm past its corner is trimmed.",
                "{count:,} lines that ran up to {length:.2g} mm past their corners are trimmed.",
                length=max(overshoots),
            )
        )
    if repairs.repeats:
        sentences.append(tr("Lines that lay on other lines are removed."))
    if repairs.crossings:
        sentences.append(
            tr_count(
                len(repairs.crossings),
                "{count} hairline crossing is removed, at {place}.",
                "{count:,} hairline crossings are removed, the first at {place}.",
                place=spot(*repairs.crossings[0]),
            )
        )
    if repairs.united:
        sentences.append(tr("Holes that overlap are merged, the first at {place}.", place=spot(*repairs.united[0])))
    if repairs.notches:
        sentences.append(
            tr_count(
                len(repairs.notches),
                "{count} small loop on an edge is cut out as a notch, at {place}.",
                "{count:,} small loops on an edge are cut out as notches, the first at {place}.",
                place=spot(*repairs.notches[0]),
            )
        )
    return sentences
