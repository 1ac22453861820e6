"""Plan once for the panel's preview, the macro function and the recompute that follow one another."""

from collections.abc import Callable
from hashlib import sha256
from typing import TYPE_CHECKING, Any

from lomworkbench.errors import LomError
from lomworkbench.layers.settings import LayerSettings
from lomworkbench.operations import LayerOperation
from lomworkbench.progress import Progress
from lomworkbench.recent import Recent
from lomworkbench.settings import Settings
from lomworkbench.version import VERSION

if TYPE_CHECKING:
    from lomworkbench.layers.slicing import Source
    from lomworkbench.verify.check import Verdict

_plans: Recent[str, Any] = Recent(3)
_verdicts: Recent[str, Any] = Recent(2)


def plan_key(model: "Source", settings: Settings) -> str:
    """Text that changes whenever the plan might. A new release plans afresh, in case it mends a fault."""
    return sha256(f"{VERSION} {model.fingerprint} {settings.path_key()}".encode()).hexdigest()


def plan(operation: LayerOperation, model: "Source", settings: LayerSettings, progress: Progress) -> Any:
    engine = operation.engine()
    return remembered(plan_key(model, settings), lambda: engine.plan(model, settings, progress), progress)


def verdict(key: str, make: "Callable[[Progress], Verdict]", progress: Progress) -> "Verdict":
    found: Verdict = remembered(key, lambda: make(progress), progress, _verdicts)
    return found


def remembered(key: str, make: Callable[[], Any], progress: Progress, among: Recent[str, Any] = _plans) -> Any:
    from lomworkbench.geometry.kernels import announce_compiling

    try:
        with announce_compiling(progress):
            return among.get(key, make)
    except MemoryError as error:
        raise LomError("There is not enough memory. Raise the tolerance, or take coarser steps.") from error
