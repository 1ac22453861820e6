"""What a milling operation declares about itself. Nothing here needs numpy, so documents open without it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Generic, TypeVar

from lomworkbench import dependencies
from lomworkbench.errors import LomError, adding_to_errors
from lomworkbench.mill.operations.settings import OperationSettings
from lomworkbench.progress import Progress
from lomworkbench.translation import tr

if TYPE_CHECKING:
    from lomworkbench.mill.job.program import Step
    from lomworkbench.mill.job.setup import Setup, Workpiece
    from lomworkbench.mill.plan import MillPlan
    from lomworkbench.mill.tools.tool import Tool
    from lomworkbench.model.selection import Selection

OwnSettings = TypeVar("OwnSettings", bound=OperationSettings, covariant=True)

Planner = Callable[["Setup", "Tool", "Selection", OwnSettings, Progress], "MillPlan"]


@dataclass(frozen=True, kw_only=True)
class MillOperation(Generic[OwnSettings]):
    """Its command, its panel, its properties, its `add_NAME` and its `lom NAME` all follow from this.

    What depends on the values of its settings, such as whether it clears the stock, is a property of the settings.
    """

    name: str
    summary: str  # one sentence on what it does
    settings: type[OwnSettings]
    load_planner: Callable[[], Planner[OwnSettings]]  # imports the planner, which needs the heavy libraries
    default_tool: str  # "auto" is the drill for the commonest hole
    selection_help: str  # a sentence on what the user may select; empty if it takes no selection
    default_help: str  # a sentence on what it cuts when nothing is selected
    cuts_walls_to_size: bool = False  # it works from sections, and so needs a closed part and a finer mesh
    on_bar: bool = False  # its stock turns on the rotary axis

    @property
    def title(self) -> str:
        return self.name.title()

    @property
    def takes_selection(self) -> bool:
        return bool(self.selection_help)

    def plan(
        self,
        work: "Workpiece",
        tool: "Tool",
        selection: "Selection",
        settings: OperationSettings,
        progress: Progress,
        earlier: "Sequence[Step]" = (),
    ) -> "MillPlan":
        dependencies.require()
        from lomworkbench.model.selection import scaled

        self._check_stock_shape(work.settings.stock_shape)
        assert isinstance(settings, self.settings)
        with adding_to_errors(work.size_hints):
            setup = work.fine_setup(progress) if self.cuts_walls_to_size else work.setup(progress)
            setup = replace(setup, earlier=tuple((step.tool.cutter, step.plan.path) for step in earlier))
            plan = self.load_planner()(setup, tool, scaled(selection, work.settings.scale), settings, progress)
        return replace(plan, warnings=(*setup.closing, *plan.warnings))

    def _check_stock_shape(self, shape: str) -> None:
        if self.on_bar and shape != "bar":
            raise LomError(
                tr(
                    "{operation} needs stock that is a bar, and this job's stock is a box. "
                    "Give it a job of its own, or change the stock's shape.",
                    operation=tr(self.title),
                )
            )
        if not self.on_bar and shape == "bar":
            raise LomError(
                tr(
                    "{operation} needs stock that is a box, and this job's stock is a bar. "
                    "Give it a job of its own, or change the stock's shape.",
                    operation=tr(self.title),
                )
            )
