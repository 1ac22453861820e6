"""The settings that the operations on layers share."""

from dataclasses import dataclass
from functools import partial

from lomworkbench.errors import LomError
from lomworkbench.gcode.settings import ProgramSettings
from lomworkbench.settings import Kind, again, declare, dxf_layers

feed_setting = partial(declare, Kind.SPEED, group="Laser", at_least=1, at_most=600_000, replans=False)
power_setting = partial(declare, Kind.PERCENT, group="Laser", at_least=0.1, at_most=100, replans=False)
_knife = partial(declare, Kind.LENGTH, 0.0, "Knife", at_least=0, at_most=100, advanced=True, replans=False)
code_setting = partial(declare, Kind.CODE, group="Program", advanced=True, replans=False)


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
    feed: float = feed_setting(1200.0, help="The speed along contours.")
    power: float = power_setting(80.0, help="The beam's power on contours.")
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
    rapid_feed: float = feed_setting(
        6000.0, help="The machine's speed of travel, for the time estimate.", advanced=True
    )
    knife_offset: float = _knife(
        help="How far a drag knife's tip trails its axis. The G-code allows for it.", zero="a laser"
    )
    knife_lift: float = _knife(
        help="Raise the knife this far by Z to travel, and never switch the spindle on. 0 lowers it by M3.",
        zero="by M3 and M5",
    )
    post: str = again(ProgramSettings, "post", ProgramSettings.post, advanced=True)
    start_block: str = code_setting("G0 Z{z}", help="G-code before the first layer.")
    end_block: str = code_setting("M5\nM2", help="G-code at the end.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if 0 < self.knife_offset < 0.05:
            raise LomError(
                f"A knife offset of {self.knife_offset:g} mm is less than any blade's. Give 0.05 or more, or 0."
            )
