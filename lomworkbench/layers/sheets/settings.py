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

_length = partial(declare, Kind.LENGTH, at_most=10_000)
_dowels = partial(_length, group="Registration", above=0, only_with=("registration", ("dowels", "frame")))
_frame = partial(_length, group="Registration", above=0, advanced=True, only_with=("registration", ("frame",)))
_WITH_DOWELS = ("registration", ("dowels",))


@dataclass(frozen=True, kw_only=True)
class SheetsSettings(CutSettings):
    groups: ClassVar = ("Layers", "Sheet", "Registration", "Marks", "Laser", "Knife", "Program")

    thickness: float = again(CutSettings, "thickness", 3.0)
    wall: float = _length(0.0, "Layers", "Hollow the part, leaving walls this thick.", at_least=0, zero="solid")
    sheet: str = declare(Kind.SIZE, "600x400", "Sheet", "Its length and width.")
    format: str = declare(
        Kind.CHOICE, "svg", "Sheet", "Of the file for each sheet.", choices=("svg", "dxf", "nc"), replans=False
    )
    rotation: str = declare(
        Kind.CHOICE,
        "free",
        "Sheet",
        "How pieces may be turned: freely, by quarter turns, by half turns to keep the grain, or not at all.",
        choices=("free", "quarter", "half", "locked"),
        advanced=True,
    )
    spacing: float = _length(2.0, "Sheet", "Between the cuts of two pieces.", at_least=0, advanced=True)
    margin: float = _length(5.0, "Sheet", "Between a cut and the sheet's edge.", at_least=0, advanced=True)
    tabs: int = declare(Kind.COUNT, 0, "Sheet", "How many tabs hold each piece in the sheet.", at_least=0, at_most=100)
    tab_width: float = _length(0.5, "Sheet", "What a tab leaves uncut.", above=0, advanced=True)
    registration: str = declare(
        Kind.CHOICE,
        "dowels",
        "Registration",
        "What lines the layers up: dowels inside the part, a pinned frame with bridges to each piece, or nothing.",
        choices=("dowels", "frame", "none"),
    )
    dowel: float = _dowels(3.0, help="The diameter of a round dowel or a frame's pin, or the side of a square one.")
    dowel_shape: str = declare(
        Kind.CHOICE,
        "round",
        "Registration",
        "Of the dowels.",
        choices=("round", "square"),
        advanced=True,
        only_with=_dowels.keywords["only_with"],
    )
    dowel_at: str = declare(
        Kind.POINTS,
        "",
        "Registration",
        "Points of the model that the dowels go through, as 10 20 0; 40 20 0.",
        zero="automatic",
        only_with=_WITH_DOWELS,
    )
    dowel_cover: float = _dowels(1.5, help="The least material between a dowel and the surface.", advanced=True)
    dowel_through: bool = declare(
        Kind.FLAG,
        False,
        "Registration",
        "Let the dowels' ends show, so that they also hold the top and bottom layers.",
        advanced=True,
        only_with=_WITH_DOWELS,
    )
    frame_gap: float = _frame(4.0, help="Between the part's box and the frame.")
    bridge_width: float = _frame(1.5, help="Of what holds a piece in its frame.")
    numbers: bool = declare(Kind.FLAG, True, "Marks", "Score each piece's number on it.", advanced=True)
    outlines: bool = declare(Kind.FLAG, True, "Marks", "Score on each piece where the next layer goes.", advanced=True)
    number_height: float = _length(4.0, "Marks", "Numbers are smaller where this does not fit.", above=0, advanced=True)
    mark_inset: float = _length(
        0.3, "Marks", "A scored outline is this far inside the next layer, which hides it.", at_least=0, advanced=True
    )
    feed: float = again(CutSettings, "feed", CutSettings.feed, only_with=("format", ("nc",)))
    power: float = again(CutSettings, "power", CutSettings.power, only_with=("format", ("nc",)))
    score_feed: float = again(CutSettings, "feed", 3000.0, help="The speed along marks.", advanced=True)
    score_power: float = again(CutSettings, "power", 15.0, help="The beam's power on marks.", advanced=True)
    start_block: str = again(CutSettings, "start_block", "", help="G-code before each sheet.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.registration != "none" and self.dowel <= self.kerf + 2 * self.tolerance:
            raise LomError(
                f"A kerf of {self.kerf:g} mm swallows the holes for dowels of {self.dowel:g} mm. Use thicker ones."
            )
        if min(self.size) <= 2 * self.margin:
            raise LomError(f"A margin of {self.margin:g} mm leaves nothing of a sheet of {self.sheet} mm.")
        check_block(self.start_block, "Start block", DIALECTS[self.post], ())
        check_block(self.end_block, "End block", DIALECTS[self.post], (), may_end=True)

    @property
    def size(self) -> tuple[float, float]:
        return units.parse_size(self.sheet)
