"""Drill: drill round holes from above."""

from dataclasses import dataclass

from lomworkbench.gcode.cycles import Cycle
from lomworkbench.mill.operations.operation import MillOperation, Planner
from lomworkbench.mill.operations.settings import (
    FlatSettings,
    OperationSettings,
    length_setting,
    speed_setting,
)
from lomworkbench.settings import Kind, again, declare


@dataclass(frozen=True, kw_only=True)
class DrillSettings(FlatSettings):
    depth: float = length_setting(
        "Holes", "How far the tip goes below each hole's top. 0 is the hole's own depth.", zero="its own"
    )
    peck: float = length_setting("Holes", "The depth of one peck. 0 drills in one go.", zero="none")
    retract: str = declare(
        Kind.CHOICE, "full", "Holes", "After a peck, leave the hole or only break the chip.", choices=("full", "chip")
    )
    lift: float = length_setting(
        "Holes",
        "How far the drill lifts to break a chip. 0 leaves that to the controller.",
        zero="the controller's",
        only_with=("retract", ("chip",)),
        advanced=True,
    )
    dwell: float = declare(Kind.TIME, 0.0, "Holes", "The wait at the bottom.", at_least=0, at_most=60)
    clear_point: bool = declare(
        Kind.FLAG, True, "Holes", "In a through hole, go on until the drill's point is wholly through.", advanced=True
    )
    feed: float = speed_setting(Kind.SPEED, 150.0, help="The speed of drilling.", at_least=1, at_most=100_000)
    spindle: int = again(OperationSettings, "spindle", 3000)

    @property
    def drill_cycle(self) -> Cycle:
        breaks_chips = self.retract == "chip"
        return Cycle(self.peck, breaks_chips, self.lift if breaks_chips else 0.0, self.dwell)


def _load_planner() -> Planner[DrillSettings]:
    from lomworkbench.mill.operations.drill.planner import plan_drill

    return plan_drill


DRILL = MillOperation(
    name="drill",
    summary="Drill round holes from above.",
    settings=DrillSettings,
    load_planner=_load_planner,
    default_tool="auto",
    selection_help="Select holes, their rims, or drawn circles and points.",
    default_help="With nothing selected, it drills every hole of the tool's diameter that can be reached from above.",
    cuts_walls_to_size=True,
)
