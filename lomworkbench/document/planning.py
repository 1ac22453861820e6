"""Recent plans and checks are cached here.

A panel's preview, the macro function and the recompute follow one another and need the same plan, so it is made once.
"""

from collections.abc import Callable
from hashlib import sha256
from typing import TYPE_CHECKING, Any

from lomworkbench.errors import LomError
from lomworkbench.layers.settings import LayerSettings
from lomworkbench.operations import LayerOperation
from lomworkbench.progress import Progress
from lomworkbench.recent import Recent
from lomworkbench.settings import Settings
from lomworkbench.translation import tr
from lomworkbench.version import VERSION

if TYPE_CHECKING:
    from lomworkbench.layers.slicing import Source
    from lomworkbench.verify.check import Verdict

_plans: Recent[str, Any] = Recent(3)
_verdicts: Recent[str, Any] = Recent(2)


def plan_key(model: "Source", settings: Settings) -> str:
    """Return text that changes whenever the plan might. A new release plans again, in case it corrects a fault."""
    return sha256(f"{VERSION} {model.fingerprint} {settings.path_key()}".encode()).hexdigest()


def plan(operation: LayerOperation, model: "Source", settings: LayerSettings, progress: Progress) -> Any:
    """Return the plan of an operation on layers, from the cache if it is there."""
    engine = operation.engine()
    key = plan_key(model, settings)
    return remembered(key, lambda: engine.plan(model, settings, progress), progress)


def verdict(key: str, make: "Callable[[Progress], Verdict]", progress: Progress) -> "Verdict":
    """Return the cached result of the check with this key, or else run the check with `make`."""
    result: Verdict = remembered(key, lambda: make(progress), progress, _verdicts)
    return result


def remembered(key: str, make: Callable[[], Any], progress: Progress, cache: Recent[str, Any] = _plans) -> Any:
    """Return the cached value with this key. If there is none, make it and cache it."""
    from lomworkbench.geometry.kernels import announce_compiling

    try:
        with announce_compiling(progress):
            return cache.get(key, make)
    except MemoryError as error:
        raise LomError(tr("There is not enough memory. Raise the tolerance, or take coarser steps.")) from error
