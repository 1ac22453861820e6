"""Rough clears the stock from a part, level by level."""

from dataclasses import dataclass

from lomworkbench.mill.operations.operation import MillOperation, Planner
from lomworkbench.mill.operations.settings import ClearingSettings
from lomworkbench.settings import Kind, declare


@dataclass(frozen=True, kw_only=True)
class RoughSettings(ClearingSettings):
    """These are the settings of the Rough operation."""

    rest: bool = declare(
        Kind.FLAG,
        False,
        "Clearing",
        "Cut only the stock that the earlier operations of the job have left, such as corners that a larger tool "
        "could not reach.",
        title="Rest roughing",
    )
    allowance: float = declare(
        Kind.LENGTH,
        0.3,
        "Passes",
        "Thickness of material left on the walls and floors for a later finishing operation. "
        "0 cuts right up to the part.",
        at_least=0,
        at_most=100,
        title="Stock to leave",
    )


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
    default_help="Rough always works on the whole part.",
)
