"""The settings that milling operations share, and the traits that the job reads from them."""

import math
from dataclasses import dataclass
from functools import partial

from lomworkbench.errors import LomError
from lomworkbench.gcode.cycles import Cycle
from lomworkbench.settings import Kind, Settings, declare

speed_setting = partial(declare, group="Feeds and speeds", replans=False)
length_setting = partial(declare, Kind.LENGTH, 0.0, at_least=0, at_most=10_000)


@dataclass(frozen=True, kw_only=True)
class OperationSettings(Settings):
    feed: float = speed_setting(Kind.SPEED, 600.0, help="The speed of cutting.", at_least=1, at_most=100_000)
    spindle: int = speed_setting(
        Kind.COUNT, 10_000, help="The spindle's speed in rpm.", at_least=1, at_most=99_999, counts="rpm"
    )
    coolant: str = speed_setting(
        Kind.CHOICE, "off", help="Flood is M8 and mist is M7.", choices=("off", "flood", "mist"), advanced=True
    )
    clearance: float = declare(
        Kind.LENGTH, 5.0, "Safety", "The tool travels this far above the stock's top.", at_most=1000, advanced=True
    )
    approach: float = declare(
        Kind.LENGTH, 1.0, "Safety", "It stops its rapid descent this far above the material.", above=0, advanced=True
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.clearance <= 0:
            raise LomError(
                f"A clearance of {self.clearance:g} mm puts the travel inside the stock. It is measured up from the "
                "stock's top: make it above 0."
            )

    @property
    def gap(self) -> float:
        """The approach, which is never above the clearance."""
        return min(self.approach, self.clearance)

    # The traits. The job and its check read these, and never ask which operation they have.

    @property
    def clears_stock(self) -> bool:
        """Whether it removes the bulk of the stock, so that a finishing operation may follow it."""
        return False

    @property
    def needs_roughed_stock(self) -> bool:
        """Whether it would cut too deep in whole stock."""
        return False

    @property
    def cuts_into_part(self) -> bool:
        """Whether it is meant to cut the part, as engraving is. The check then calls that no gouge."""
        return False

    @property
    def drill_cycle(self) -> Cycle | None:
        """If it is posted as a drilling cycle at each of its holes."""
        return None

    @property
    def feed_for_plunges(self) -> float:
        return self.feed

    @property
    def feed_for_ramps(self) -> float:
        return self.feed


@dataclass(frozen=True, kw_only=True)
class FlatSettings(OperationSettings):
    """Of the operations that follow picked geometry."""

    into_part: bool = declare(
        Kind.FLAG,
        False,
        "Safety",
        "Cut what is drawn but not modelled, such as text: spare only what stands above the picked geometry.",
        advanced=True,
    )

    @property
    def cuts_into_part(self) -> bool:
        return self.into_part


@dataclass(frozen=True, kw_only=True)
class CuttingSettings(OperationSettings):
    """Of the operations that cut sideways."""

    allowance: float = length_setting("Passes", "What is left on the part.")
    direction: str = declare(
        Kind.CHOICE, "climb", "Passes", "The way that the tool goes along a wall.", choices=("climb", "conventional")
    )
    plunge_feed: float = speed_setting(Kind.SPEED, 150.0, help="The speed downwards.", at_least=1, at_most=100_000)

    @property
    def feed_for_plunges(self) -> float:
        return self.plunge_feed


@dataclass(frozen=True, kw_only=True)
class LevelSettings(CuttingSettings):
    """Of the operations that cut full stock level by level."""

    stepdown: float | str = declare(Kind.STEP, "30%", "Passes", "The most that one level cuts.", above=0)
    stepover: float | str = declare(Kind.STEP, "40%", "Passes", "The distance between passes.", above=0)
    allowance: float = length_setting("Passes", "What is left on the walls.")
    ramp_angle: float = declare(
        Kind.ANGLE,
        5.0,
        "Passes",
        "The slope of ramps and helices. 90 plunges.",
        at_least=0.5,
        at_most=90,
        advanced=True,
    )

    @property
    def feed_for_ramps(self) -> float:
        """The tool goes down a ramp no faster than it may plunge."""
        return min(self.feed, self.plunge_feed / math.sin(math.radians(self.ramp_angle)))


@dataclass(frozen=True, kw_only=True)
class ClearingSettings(LevelSettings):
    """Of the operations that clear areas."""

    pattern: str = declare(
        Kind.CHOICE,
        "offset",
        "Clearing",
        "Rings from the middle outwards, or rows and then a pass along the walls.",
        choices=("offset", "zigzag", "oneway"),
    )
    angle: float = declare(
        Kind.ANGLE,
        0.0,
        "Clearing",
        "Of the rows, from X.",
        at_least=-360,
        at_most=360,
        only_with=("pattern", ("zigzag", "oneway")),
    )
    entry: str = declare(
        Kind.CHOICE,
        "helix",
        "Clearing",
        "How the tool goes down into material. Where a helix does not fit it ramps.",
        choices=("helix", "ramp"),
        advanced=True,
    )
    wall_pass: float = length_setting(
        "Clearing", "The width of a last, light pass along the walls. 0 makes none.", advanced=True
    )

    @property
    def clears_stock(self) -> bool:
        return True


@dataclass(frozen=True, kw_only=True)
class SurfaceSettings(CuttingSettings):
    """Of the operations that follow the part's surface."""

    scallop: float = length_setting(
        "Passes", "Space the passes to leave ridges this high, instead of by steps.", zero="not used"
    )

    @property
    def needs_roughed_stock(self) -> bool:
        return True
