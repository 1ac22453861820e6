"""The settings of a Job: its stock, its origin and its program."""

from dataclasses import dataclass
from functools import partial

from lomworkbench.errors import LomError
from lomworkbench.gcode.blocks import check_block
from lomworkbench.gcode.dialects import DIALECTS
from lomworkbench.gcode.settings import ProgramSettings, RotarySettings
from lomworkbench.settings import Kind, Settings, declare, dxf_layers

CORNERS = {
    "corner": (0.0, 0.0),
    "front-right": (1.0, 0.0),
    "back-left": (0.0, 1.0),
    "back-right": (1.0, 1.0),
    "centre": (0.5, 0.5),
}
"""Origins on the stock's top, as shares of its length and its width."""

_stock = partial(declare, Kind.LENGTH, 0.0, "Stock", at_least=-10_000, at_most=10_000)
_bar = partial(declare, group="Bar", advanced=True, only_with=("stock_shape", ("bar",)))
_program = partial(declare, group="Program", replans=False, advanced=True)


@dataclass(frozen=True, kw_only=True)
class StockSettings(Settings):
    stock_shape: str = declare(
        Kind.CHOICE, "box", "Stock", "A box, or a bar that turns on a rotary axis along X.", choices=("box", "bar")
    )
    bar_diameter: float = _bar(
        Kind.LENGTH,
        0.0,
        help="For a square blank, its diagonal. 0 is just round the parts and their margin.",
        group="Stock",
        advanced=False,
        at_least=0,
        at_most=10_000,
        zero="round the parts",
    )
    bar_axis: str = _bar(
        Kind.CHOICE,
        "auto",
        help="Through the parts' centre, or the model's X axis. auto takes the model's where that is near the centre.",
        choices=("auto", "centre", "model"),
    )
    bar_spare: float = _bar(
        Kind.LENGTH,
        8.0,
        help="Room for the tool between each end of the parts and the keep-out.",
        at_least=-10_000,
        at_most=10_000,
    )
    chuck: float = _bar(Kind.LENGTH, 20.0, help="The tool keeps out of this much of the bar's left end.", at_least=0)
    tailstock: float = _bar(Kind.LENGTH, 10.0, help="The same at its right end.", at_least=0)
    stock_margin: float = _stock("How far the stock reaches beyond the parts on each side, in X and Y, or round a bar.")
    stock_top: float = _stock("How far the stock reaches above the parts.")
    stock_extra_x: float = _stock("Added to the margin in X alone.", advanced=True)
    stock_extra_y: float = _stock("Added to the margin in Y alone.", advanced=True)
    stock_thickness: float = _stock(
        "For a job of drawings alone: how far the stock goes below them. 0 leaves it to each operation's depth.",
        at_least=0,
        advanced=True,
    )
    scale: float = declare(
        Kind.NUMBER,
        1.0,
        "Stock",
        "Mill the parts at this many times their size. Use 25.4 for a file in inches, and 1000 for one in metres.",
        above=0,
        at_most=1e6,
        advanced=True,
    )
    dxf_layers: str = dxf_layers("Stock")


@dataclass(frozen=True, kw_only=True)
class OriginSettings(Settings):
    origin: str = declare(
        Kind.CHOICE,
        "corner",
        "Origin",
        "Where zero is: on the stock's top (corner is front left) or a bar's axis, at the model's origin or a vertex.",
        choices=(*CORNERS, "model", "vertex"),
        replans=False,
    )


@dataclass(frozen=True, kw_only=True)
class PostSettings(RotarySettings, ProgramSettings):
    files: str = _program(
        Kind.CHOICE,
        "job",
        help="One file for the job, or a new one at each change of tool.",
        choices=("job", "tool"),
        advanced=False,
    )
    work_offset: str = _program(
        Kind.CHOICE,
        "G54",
        help="The coordinate system that holds the origin.",
        choices=tuple(f"G{n}" for n in range(54, 60)),
    )
    length_offset: bool = _program(Kind.FLAG, True, help="Apply each tool's length with G43, where the controller can.")
    line_numbers: bool = _program(Kind.FLAG, False, help="Begin each line with an N word.")
    start_x: float = _program(
        Kind.LENGTH, 0.0, help="Where the program starts, changes tools and ends, from the origin."
    )
    start_y: float = _program(Kind.LENGTH, 0.0, help="The same in Y.")
    start_height: float = _program(Kind.LENGTH, 15.0, help="That point's height above the stock.", above=0)
    spin_up: float = _program(
        Kind.TIME, 2.0, help="The wait for the spindle to reach its speed.", at_least=0, at_most=60
    )
    rapid_feed: float = _program(
        Kind.SPEED,
        3000.0,
        help="The machine's speed of travel, for the time estimate and for Marlin.",
        at_least=1,
        at_most=600_000,
    )
    start_block: str = _program(Kind.CODE, "", help="G-code before the first tool.")
    end_block: str = _program(Kind.CODE, "", help="G-code after the last operation.")

    def __post_init__(self) -> None:
        super().__post_init__()
        dialect = DIALECTS[self.post]
        check_block(self.start_block, "Start block", dialect, ())
        check_block(self.end_block, "End block", dialect, (), may_end=True)
        if self.line_numbers and not dialect.line_numbers:
            raise LomError(f"{self.post} takes line numbers only from the program that sends to it. Switch them off.")
        if self.work_offset != "G54" and not dialect.work_offsets:
            raise LomError(f"{self.post} may ignore {self.work_offset} and cut in the wrong place. Use G54.")

    @property
    def cannot_turn(self) -> str:
        """Why a bar cannot be posted so, if it cannot."""
        if self.rotary_axis == "Y":
            return "A rotary axis on Y would have its degrees read as inches. Post in mm." * (self.units == "inch")
        others = ", ".join(name for name, one in DIALECTS.items() if one.rotary)
        cause = f"{self.post} has no rotary axis. Post for one of {others}; or, if yours is plugged in as Y, "
        return (cause + "set the rotary axis to Y.") * (not DIALECTS[self.post].rotary)


@dataclass(frozen=True, kw_only=True)
class JobSettings(StockSettings, OriginSettings, PostSettings):
    """All three, as `add_job` and the command line take them."""


ON_A_BAR = ("bar_diameter", "bar_axis", "bar_spare", "chuck", "tailstock", "rotary_axis", "rotary_turn")
"""The settings that only a job on a bar has a use for."""
