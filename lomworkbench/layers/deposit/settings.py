"""The settings of Deposit."""

from dataclasses import dataclass
from functools import partial
from typing import ClassVar

from lomworkbench.errors import LomError
from lomworkbench.gcode.blocks import check_block, only_switches
from lomworkbench.gcode.dialects import DIALECTS
from lomworkbench.layers.laminate.settings import LaminateSettings
from lomworkbench.layers.settings import LayerSettings
from lomworkbench.settings import Kind, again, declare

_bead = partial(declare, group="Beads", at_least=0)
_flow = partial(declare, group="Flow", replans=False)
_speed = partial(_flow, Kind.SPEED, at_least=1, at_most=600_000)
_filament = partial(declare, group="Filament", replans=False, at_least=0, only_with=("flow", ("auto", "e-words")))
_switch = partial(_flow, Kind.CODE, advanced=True, only_with=("flow", ("auto", "codes")))
_block = partial(declare, Kind.CODE, "", "Program", advanced=True, replans=False)


@dataclass(frozen=True, kw_only=True)
class DepositSettings(LayerSettings):
    groups: ClassVar = ("Layers", "Beads", "Flow", "Filament", "Program")

    thickness: float = again(LayerSettings, "thickness", 0.2, help="The height of one layer.")
    hatch: float = _bead(Kind.LENGTH, 0.0, help="The distance between the lines of the fill.", zero="one bead")
    bead: float = _bead(
        Kind.LENGTH,
        0.0,
        help="The width that the head lays. 0 is the hatch, which fills solid, or else twice the thickness.",
        zero="automatic",
    )
    angle: float = _bead(
        Kind.ANGLE,
        45.0,
        help="Of the first layer's fill, from X. It turns by 90 each layer.",
        at_least=-360,
        at_most=360,
        advanced=True,
    )
    perimeters: int = _bead(Kind.COUNT, 2, help="Beads along each contour.", at_least=1, at_most=100)
    skin: int = _bead(
        Kind.COUNT, 3, help="So many layers are solid over and under a sparse fill.", at_most=100, advanced=True
    )
    overhang: float = _bead(
        Kind.ANGLE, 45.0, help="A wall may lean out this far from upright without a warning.", at_most=89, advanced=True
    )
    flow: str = _flow(
        Kind.CHOICE,
        "auto",
        help="Meter it by E words, or switch it by codes. auto is E words for marlin alone.",
        choices=("auto", "e-words", "codes"),
        advanced=True,
    )
    feed: float = _speed(1800.0, help="The speed of laying.")
    rapid_feed: float = _speed(6000.0, help="The speed of travel, for the time estimate and for Marlin.", advanced=True)
    flow_on: str = _switch("M3 S1000", help="G-code that starts the flow.")
    flow_off: str = _switch("M5", help="G-code that stops it.")
    filament: float = _filament(Kind.LENGTH, 1.75, help="Its diameter, or that of a syringe's piston.", at_least=0.1)
    nozzle_temperature: int = _filament(
        Kind.COUNT, 200, help="In Celsius. 0 does not heat it.", at_most=500, counts="°C", title="Nozzle"
    )
    bed_temperature: int = _filament(
        Kind.COUNT, 60, help="In Celsius. 0 does not heat it.", at_most=200, counts="°C", title="Bed"
    )
    retraction: float = _filament(
        Kind.LENGTH, 1.0, help="It is drawn back this far to travel.", at_most=20, advanced=True
    )
    retraction_feed: float = _filament(Kind.SPEED, 1800.0, help="The speed of that.", at_least=1, advanced=True)
    fan: float = _filament(
        Kind.PERCENT, 100.0, help="The cooling fan, from the second layer.", at_most=100, advanced=True
    )
    home: bool = _filament(Kind.FLAG, True, help="Home the printer first, by G28.", at_least=None, advanced=True)
    origin: str = again(LaminateSettings, "origin", "corner")
    margin: float = declare(
        Kind.LENGTH, 20.0, "Program", "Between the part and the frame that the origin is on.", at_least=0, advanced=True
    )
    start_block: str = _block("G-code before the first layer, after heating.")
    end_block: str = _block("G-code at the end.")

    def __post_init__(self) -> None:
        super().__post_init__()
        dialect = DIALECTS[self.post]
        if self.flow == "e-words" and not dialect.printer_words:
            raise LomError(f"{self.post} takes no E words. Post for marlin, or switch the flow by codes.")
        if self.spacing < self.width / 2:
            raise LomError(f"A hatch of {self.hatch:g} mm is under half a bead of {self.width:g} mm. Widen it.")
        if self.width < 4 * self.tolerance:
            raise LomError(f"A bead of {self.width:g} mm is under four times the tolerance. Lower the tolerance.")
        if not self.meters and not (self.flow_on and self.flow_off):
            raise LomError("The flow needs a code to start it and one to stop it. Give both.")
        if not only_switches(f"{self.flow_on}\n{self.flow_off}"):
            raise LomError("The codes that start and stop the flow may switch and dwell, but not move or set a feed.")
        for title, block in (("Flow on", self.flow_on), ("Flow off", self.flow_off), ("Start block", self.start_block)):
            check_block(block, title, dialect, ())
        check_block(self.end_block, "End block", dialect, (), may_end=True)

    @property
    def width(self) -> float:
        return self.bead or self.hatch or 2 * self.thickness

    @property
    def spacing(self) -> float:
        return self.hatch or self.width

    @property
    def meters(self) -> bool:
        """By E words."""
        return self.flow != "codes" and bool(DIALECTS[self.post].printer_words)
