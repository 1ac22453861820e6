"""The settings of Laminate, and those that the other operations on layers share with it."""

from dataclasses import dataclass
from functools import partial
from typing import ClassVar

from lomworkbench.errors import LomError
from lomworkbench.gcode.blocks import check_block
from lomworkbench.gcode.dialects import DIALECTS
from lomworkbench.gcode.settings import ProgramSettings
from lomworkbench.settings import Kind, again, declare, dxf_layers

PLACEHOLDERS = ("z", "layer", "layers", "thickness")

_feed = partial(declare, Kind.SPEED, group="Laser", at_least=1, at_most=600_000, replans=False)
_power = partial(declare, Kind.PERCENT, group="Laser", at_least=0.1, at_most=100, replans=False)
_knife = partial(declare, Kind.LENGTH, 0.0, "Knife", at_least=0, at_most=100, advanced=True, replans=False)
_stack = partial(declare, group="De-cubing", above=0, only_with=("decube", ("stack",)))
_code = partial(declare, Kind.CODE, group="Program", advanced=True, replans=False)


@dataclass(frozen=True, kw_only=True)
class LayerSettings(ProgramSettings):
    """Of every operation that slices."""

    thickness: float = declare(Kind.LENGTH, 1.0, "Layers", "The thickness of one sheet, with its glue.", above=0)
    direction: str = declare(
        Kind.DIRECTION, "z", "Layers", "The way that the stack grows: an axis such as z or -x, or a vector as 0,1,1."
    )
    scale: float = declare(
        Kind.NUMBER, 1.0, "Layers", "Build the part this many times its size.", above=0, at_most=1e6, advanced=True
    )
    section: str = declare(
        Kind.CHOICE,
        "middle",
        "Layers",
        "Cut the section at each sheet's middle, or one that covers its whole slab, to sand down to shape.",
        choices=("middle", "slab"),
        advanced=True,
    )
    height: float = declare(
        Kind.LENGTH,
        0.0,
        "Layers",
        "Of a part that is given as a drawing or as images. Images may do without, and are then one sheet each.",
        at_least=0,
        zero="not set",
    )
    pixel_size: float = declare(
        Kind.LENGTH, 0.1, "Layers", "The width of one pixel of an image.", above=0, at_most=1000
    )
    dxf_layers: str = dxf_layers("Layers")
    units: str = again(ProgramSettings, "units", ProgramSettings.units, advanced=True)


@dataclass(frozen=True, kw_only=True)
class CutSettings(LayerSettings):
    """Of those that cut the layers out, with a beam or a knife."""

    kerf: float = declare(
        Kind.LENGTH, 0.0, "Layers", "The width of the cut. Contours move half of it into the waste.", at_least=0
    )
    skip_small_holes: bool = declare(
        Kind.FLAG, False, "Layers", "Leave holes narrower than the kerf uncut, and only warn of them.", advanced=True
    )
    feed: float = _feed(1200.0, help="The speed along contours.")
    power: float = _power(80.0, help="The beam's power on contours.")
    laser_mode: str = declare(
        Kind.CHOICE,
        "M3",
        "Laser",
        "M3 holds the power constant. M4, in GRBL's laser mode, lowers it as the head slows.",
        choices=("M3", "M4"),
        advanced=True,
        replans=False,
    )
    full_power: float = declare(
        Kind.NUMBER,
        1000.0,
        "Laser",
        "The S value that the controller takes as 100% ($30 in GRBL).",
        at_least=1,
        at_most=1e6,
        advanced=True,
        replans=False,
    )
    rapid_feed: float = _feed(6000.0, help="The machine's speed of travel, for the time estimate.", advanced=True)
    knife_offset: float = _knife(
        help="How far a drag knife's tip trails its axis. The G-code allows for it.", zero="a laser"
    )
    knife_lift: float = _knife(
        help="Raise the knife this far by Z to travel, and never switch the spindle on. 0 lowers it by M3.",
        zero="by M3 and M5",
    )
    post: str = again(ProgramSettings, "post", ProgramSettings.post, advanced=True)
    start_block: str = _code("G0 Z{z}", help="G-code before the first layer.")
    end_block: str = _code("M5\nM2", help="G-code at the end.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if 0 < self.knife_offset < 0.05:
            raise LomError(
                f"A knife offset of {self.knife_offset:g} mm is less than any blade's. Give 0.05 or more, or 0."
            )


@dataclass(frozen=True, kw_only=True)
class LaminateSettings(CutSettings):
    groups: ClassVar = ("Layers", "De-cubing", "Laser", "Knife", "Program")

    decube: str = declare(
        Kind.CHOICE,
        "stack",
        "De-cubing",
        "How the waste is diced: not at all, evenly, finely beside the part, or just enough to come out.",
        choices=("none", "uniform", "adaptive", "crosshatch", "stack"),
    )
    min_tile: float = declare(
        Kind.LENGTH,
        5.0,
        "De-cubing",
        "The grid is never finer than this.",
        above=0,
        only_with=("decube", ("uniform", "adaptive", "crosshatch", "stack")),
    )
    max_tile: float = _stack(Kind.LENGTH, 40.0, help="No block is wider than this, if the min tile allows.")
    max_bond: float = _stack(
        Kind.AREA, 400.0, help="Nor does one lie on or under more of the part than this.", advanced=True
    )
    threshold: float = declare(
        Kind.NUMBER,
        0.5,
        "De-cubing",
        "Halve a cell when the part covers this share of a line across it.",
        at_least=0.01,
        at_most=0.99,
        only_with=("decube", ("adaptive",)),
    )
    margin: float = declare(Kind.LENGTH, 5.0, "De-cubing", "The waste between the part and the frame.", above=0)
    release: float = declare(
        Kind.LENGTH,
        0.0,
        "De-cubing",
        "The spacing of a fine hatch on the waste that lies on or under the part, to weaken that bond.",
        at_least=0,
        zero="none",
        advanced=True,
    )
    pause_after: str = declare(
        Kind.LAYERS,
        "",
        "De-cubing",
        "Pause after these layers, to lift out waste before it is covered.",
        zero="no layer",
        replans=False,
    )
    order: str = declare(
        Kind.CHOICE,
        "optimised",
        "De-cubing",
        "How the order of the cuts in a layer is chosen.",
        choices=("optimised", "nearest-home", "nearest-previous"),
        advanced=True,
    )
    inner_first: bool = declare(
        Kind.FLAG,
        False,
        "De-cubing",
        "Cut what is inside a contour before the contour, for pieces that could fall out.",
        advanced=True,
        only_with=("order", ("optimised",)),
    )
    hatch_feed: float = _feed(1800.0, help="The speed along de-cubing lines.")
    hatch_power: float = _power(80.0, help="The beam's power on de-cubing lines.")
    origin: str = declare(
        Kind.CHOICE,
        "corner",
        "Program",
        "Where zero is: on the bed at the frame's front left corner or its centre, or at the model's own origin.",
        choices=("corner", "centre", "model"),
        advanced=True,
        replans=False,
    )
    layer_block: str = _code("M5\nG0 Z{z}\nM0", help="G-code before each later layer.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.margin < self.kerf + self.tolerance:
            raise LomError(
                f"A margin of {self.margin:g} mm leaves no waste between the part and the frame at a kerf of "
                f"{self.kerf:g} mm. Make the margin at least {self.kerf + self.tolerance:g} mm."
            )
        if self.inner_first and self.order != "optimised":
            raise LomError(f"The {self.order} order cannot cut inner contours first. Use the optimised order.")
        dialect = DIALECTS[self.post]
        check_block(self.start_block, "Start block", dialect, PLACEHOLDERS)
        check_block(self.layer_block, "Layer block", dialect, PLACEHOLDERS)
        check_block(self.end_block, "End block", dialect, PLACEHOLDERS, may_end=True)

    @property
    def pauses(self) -> list[int]:
        return [int(word) for word in self.pause_after.split(",") if word]
