"""The settings of Sheets."""

from dataclasses import dataclass
from functools import partial
from typing import ClassVar

from lomworkbench import units
from lomworkbench.errors import LomError
from lomworkbench.gcode.blocks import check_block
from lomworkbench.gcode.dialects import DIALECTS
from lomworkbench.layers.settings import CutSettings
from lomworkbench.settings import Kind, again, declare
from lomworkbench.translation import tr

_WITH_DOWELS = ("registration", ("dowels",))
_WITH_FRAME = ("registration", ("frame",))
_WITH_DOWELS_OR_FRAME = ("registration", ("dowels", "frame"))
_WITH_GCODE = ("format", ("nc",))

_length_setting = partial(declare, Kind.LENGTH, at_most=10_000)
_dowel_setting = partial(_length_setting, group="Registration", above=0, only_with=_WITH_DOWELS_OR_FRAME)
_frame_setting = partial(_length_setting, group="Registration", above=0, advanced=True, only_with=_WITH_FRAME)


@dataclass(frozen=True, kw_only=True)
class SheetsSettings(CutSettings):
    """Holds the checked settings of a Sheets operation."""

    groups: ClassVar = ("Layers", "Sheet", "Registration", "Marks", "Laser", "Knife", "Program")

    thickness: float = again(CutSettings, "thickness", 3.0)
    wall: float = _length_setting(
        0.0,
        "Layers",
        "Thickness of the walls that remain when the part is hollowed out, including its top and bottom. "
        "0 keeps the part solid.",
        at_least=0,
        zero="solid",
        title="Wall thickness",
    )
    sheet: str = declare(
        Kind.SIZE,
        "600x400",
        "Sheet",
        "Length (X) and width (Y) of the sheets that the pieces are cut from, such as 600x400 in mm, or 24x12in.",
        title="Sheet size",
    )
    format: str = declare(
        Kind.CHOICE,
        "svg",
        "Sheet",
        "Type of the file that is written for each sheet. SVG and DXF are drawings for your laser software, "
        "with cuts in red and score marks in blue. NC is G-code that the machine runs directly.",
        choices=("svg", "dxf", "nc"),
        replans=False,
        title="File format",
    )
    rotation: str = declare(
        Kind.CHOICE,
        "free",
        "Sheet",
        "How pieces may be rotated to fit them on a sheet. 'Free' allows any angle. 'Quarter' allows steps of 90 "
        "degrees. 'Half' allows only 180 degrees, which keeps the direction of the grain. 'Locked' allows no "
        "rotation.",
        choices=("free", "quarter", "half", "locked"),
        advanced=True,
        title="Piece rotation",
    )
    spacing: float = _length_setting(
        2.0,
        "Sheet",
        "Smallest distance between the cut lines of two pieces on a sheet.",
        at_least=0,
        advanced=True,
        title="Piece spacing",
    )
    margin: float = _length_setting(
        5.0,
        "Sheet",
        "Smallest distance between any cut and the edge of the sheet.",
        at_least=0,
        advanced=True,
        title="Sheet margin",
    )
    tabs: int = declare(
        Kind.COUNT,
        0,
        "Sheet",
        "Number of tabs on each piece. A tab is a short gap in the cut that keeps the piece from falling out of the "
        "sheet. Small pieces get fewer tabs. 0 cuts the pieces completely free.",
        at_least=0,
        at_most=100,
        title="Tabs per piece",
    )
    tab_width: float = _length_setting(
        0.5,
        "Sheet",
        "Width of the uncut material in each tab that holds a piece in the sheet. The kerf is allowed for.",
        above=0,
        advanced=True,
    )
    registration: str = declare(
        Kind.CHOICE,
        "dowels",
        "Registration",
        "How the layers are aligned while you glue them. 'Dowels' adds holes for dowels inside the part. 'Frame' "
        "holds each layer by thin bridges in a frame, which you stack on two pins. 'None' adds no holes or frames.",
        choices=("dowels", "frame", "none"),
    )
    dowel: float = _dowel_setting(
        3.0,
        help="Size of the dowels or frame pins that align the layers: the diameter of a round one, "
        "or the side of a square one.",
        title="Dowel size",
    )
    dowel_shape: str = declare(
        Kind.CHOICE,
        "round",
        "Registration",
        "Shape of the dowels or pins that align the layers: round or square. Their holes are cut in the same shape.",
        choices=("round", "square"),
        advanced=True,
        only_with=_WITH_DOWELS_OR_FRAME,
    )
    dowel_at: str = declare(
        Kind.POINTS,
        "",
        "Registration",
        "Points that the dowels pass through, as X Y Z in the model's coordinates. Separate the points with "
        "semicolons, as in 10 20 0; 40 20 0. Leave this empty to place the dowels automatically.",
        zero="automatic",
        only_with=_WITH_DOWELS,
        title="Dowel positions",
    )
    dowel_cover: float = _dowel_setting(
        1.5,
        help="Smallest thickness of material between a dowel and the surface of the part, or between two dowels. "
        "In a frame, it is the material beside each pin.",
        advanced=True,
        title="Material around dowel",
    )
    dowel_through: bool = declare(
        Kind.FLAG,
        False,
        "Registration",
        "Let the dowels run through to the surface, so that they also align the top and bottom layers. "
        "Their ends are then visible. When this is off, the dowels stay hidden inside the part.",
        advanced=True,
        only_with=_WITH_DOWELS,
        title="Through dowels",
    )
    frame_gap: float = _frame_setting(
        4.0, help="Distance between the part's bounding box and the inner edge of the frame that aligns the layers."
    )
    bridge_width: float = _frame_setting(
        1.5, help="Width of the bridges that hold each piece in its frame. You cut them off when the glue is dry."
    )
    numbers: bool = declare(
        Kind.FLAG,
        True,
        "Marks",
        "Score (lightly mark) each piece's number on it. Where possible, the number goes on the frame, or where the "
        "next layer will hide it.",
        advanced=True,
        title="Score numbers",
    )
    outlines: bool = declare(
        Kind.FLAG,
        True,
        "Marks",
        "Score (lightly mark) the outline of the next layer on each piece, to show where that layer is glued.",
        advanced=True,
        title="Score outlines",
    )
    number_height: float = _length_setting(
        4.0,
        "Marks",
        "Height of the number that is scored on each piece. The number is made smaller where this height does not fit.",
        above=0,
        advanced=True,
    )
    mark_inset: float = _length_setting(
        0.3,
        "Marks",
        "Distance by which the scored outline lies inside the edge of the next layer, so that the layer hides it. "
        "0 scores the outline exactly on that edge.",
        at_least=0,
        advanced=True,
        title="Outline inset",
    )
    feed: float = again(CutSettings, "feed", CutSettings.feed, only_with=_WITH_GCODE)
    power: float = again(CutSettings, "power", CutSettings.power, only_with=_WITH_GCODE)
    score_feed: float = again(
        CutSettings,
        "feed",
        3000.0,
        help="Speed at which the laser scores (marks) the numbers and outlines on the pieces, without cutting through.",
        advanced=True,
        title="Score feed rate",
    )
    score_power: float = again(
        CutSettings,
        "power",
        15.0,
        help="Laser power for scoring the numbers and outlines, in percent of full power. "
        "It should mark the surface without cutting through. "
        "With a drag knife that Z lifts, a value below 'Laser power' makes the cut shallower.",
        advanced=True,
        title="Score power",
    )
    start_block: str = again(
        CutSettings, "start_block", "", help="G-code that runs at the start of each sheet's program, before any cut."
    )
    end_block: str = again(
        CutSettings,
        "end_block",
        CutSettings.end_block,
        help="G-code that runs at the end of each sheet's program, after the last cut.",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.registration != "none" and self.dowel <= self.kerf + 2 * self.tolerance:
            raise LomError(
                tr(
                    "The holes for dowels of {size:g} mm are too small to cut with a kerf of {kerf:g} mm. "
                    "Increase the dowel size.",
                    size=self.dowel,
                    kerf=self.kerf,
                )
            )
        if min(self.size) <= 2 * self.margin:
            raise LomError(
                tr(
                    "A sheet margin of {margin:g} mm leaves no room on a sheet of {sheet} mm. "
                    "Reduce the sheet margin, or use a larger sheet.",
                    margin=self.margin,
                    sheet=self.sheet,
                )
            )
        dialect = DIALECTS[self.post]
        check_block(self.start_block, tr("Start G-code"), dialect, ())
        check_block(self.end_block, tr("End G-code"), dialect, (), may_end=True)

    @property
    def size(self) -> tuple[float, float]:
        """Return the length and the width of a sheet in mm."""
        return units.parse_size(self.sheet)
