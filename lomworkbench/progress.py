"""How long work reports itself, and how it is spread over the cores."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Progress = Callable[[str, float], None]
"""Called with a stage's name and the share of it that is done. It raises CancelledError to stop the work."""

Item = TypeVar("Item")
Result = TypeVar("Result")


def silent(stage: str, done: float) -> None:
    """Progress that nobody watches."""


def within(progress: Progress, stage: str, done: float) -> Progress:
    """Return progress for one step of a stage. The step can be cancelled, but its own reports are not shown."""
    return lambda _stage, _done: progress(stage, done)


def spread(work: Callable[[Item], Result], items: Sequence[Item], stage: str, progress: Progress) -> list[Result]:
    """Run `work` on every item, on all cores, and return the results in the items' order.

    Threads are enough because the kernels and shapely release the GIL. numba's own thread pool is
    not used: its fallback layer aborts the process when two threads enter it at once.
    """
    progress(stage, 0.0)
    pool = ThreadPoolExecutor(os.cpu_count())
    try:
        results = []
        for result in pool.map(work, items):
            results.append(result)
            progress(stage, len(results) / len(items))
        return results
    finally:
        pool.shutdown(cancel_futures=True)
