"""Pocket: clear pockets down to their floors, or face the stock."""

from dataclasses import dataclass

from lomworkbench.mill.operations.operation import MillOperation, Planner
from lomworkbench.mill.operations.settings import (
    ClearingSettings,
    FlatSettings,
    length_setting,
)
from lomworkbench.settings import Kind, declare


@dataclass(frozen=True, kw_only=True)
class PocketSettings(ClearingSettings, FlatSettings):
    depth: float = length_setting(
        "Depth", "Below the part's top, or below a picked drawing. 0 is down to the floor.", zero="to the floor"
    )
    facing: bool = declare(Kind.FLAG, False, "Depth", "Clear the stock's whole top, down to the part's.")
    floor_allowance: float = length_setting("Depth", "What is left on the floors.", advanced=True)


def _load_planner() -> Planner[PocketSettings]:
    from lomworkbench.mill.operations.pocket.planner import plan_pocket

    return plan_pocket


POCKET = MillOperation(
    name="pocket",
    summary="Clear pockets down to their floors, or face the stock.",
    settings=PocketSettings,
    load_planner=_load_planner,
    default_tool="flat:6",
    selection_help="Select floors, closed loops of edges, or drawings.",
    default_help="With nothing selected, it clears every flat floor that can be reached from above.",
    cuts_walls_to_size=True,
)
