"""Rough: clear the stock from a part, level by level."""

from dataclasses import dataclass

from lomworkbench.mill.operations.operation import MillOperation, Planner
from lomworkbench.mill.operations.settings import (
    ClearingSettings,
)
from lomworkbench.settings import Kind, declare


@dataclass(frozen=True, kw_only=True)
class RoughSettings(ClearingSettings):
    rest: bool = declare(Kind.FLAG, False, "Clearing", "Cut only what the operations before this one have left.")
    allowance: float = declare(Kind.LENGTH, 0.3, "Passes", "What is left on walls and floors.", at_least=0, at_most=100)


def _load_planner() -> Planner[RoughSettings]:
    from lomworkbench.mill.operations.rough.planner import plan_rough

    return plan_rough


ROUGH = MillOperation(
    name="rough",
    summary="Clear the stock from a part, level by level.",
    settings=RoughSettings,
    load_planner=_load_planner,
    default_tool="flat:6",
    selection_help="",
    default_help="It always works on the whole part.",
)
