"""What to tell the user of waste that will not come out."""

import numpy as np

from lomworkbench.geometry.mesh.triangles import transform
from lomworkbench.layers.laminate.plan import LaminatePlan
from lomworkbench.layers.laminate.settings import LaminateSettings
from lomworkbench.layers.laminate.waste.analysis import State
from lomworkbench.units import spot


def waste_warnings(plan: LaminatePlan, settings: LaminateSettings) -> list[str]:
    waste, warnings = plan.waste, []
    for state, what in ((State.TRAPPED, "trapped"), (State.SEALED, "sealed in a closed cavity")):
        blocks = np.flatnonzero(waste.states == state)
        if not len(blocks):
            continue
        largest = blocks[waste.volumes[blocks].argmax()]
        middle = transform(waste.boxes[largest].mean(axis=0)[None], np.linalg.inv(plan.to_build))[0]
        (layer, most), paused = best_pause(plan, state), sum(_lifted(plan, state, settings.pauses))
        helps = ["the sheets process, which cuts before it glues"]
        if state is State.TRAPPED:
            helps.insert(
                0,
                "another build direction"
                if settings.decube in ("stack", "uniform")
                else "the stack strategy, another build direction",
            )
        if most > 1.05 * paused:
            helps.insert(-1, f"a pause after layer {layer} to lift about {most:,.0f} mm3 of it out")
        warnings.append(
            f"{_amount(waste.volume(state))} mm3 of waste in {len(blocks)} block(s) is {what}, "
            f"the largest at the model's {spot(*middle.round(1))}. "
            + (f"About {paused:,.0f} mm3 can be lifted out at the pauses. " if paused else "")
            + f"Try {', or '.join(helps)}."
        )
    return warnings


def best_pause(plan: LaminatePlan, state: State) -> tuple[int, float]:
    """The layer after which most of such waste can be lifted straight out, and how much that is."""
    layers = np.unique(plan.waste.roofs[plan.waste.states == state])
    layers = layers[layers < len(plan)]
    tried = [(_lifted(plan, state, [layer])[0], layer) for layer in layers[:: len(layers) // 50 + 1].tolist()]
    volume, layer = max(tried, default=(0.0, 0))
    return layer, volume


def _lifted(plan: LaminatePlan, state: State, pauses: list[int]) -> list[float]:
    """At each pause, by the share of each block's height that is built by then and not yet covered."""
    waste, thickness = plan.waste, 2 * (plan.heights[0] - plan.base)
    ours = waste.states == state
    (first, last), found = ((waste.boxes[ours, :, 2] - plan.base) / thickness).T, []
    gone = first
    for layer in pauses:
        reached = np.where(waste.roofs[ours] >= layer, np.clip(layer, gone, last), gone)
        found.append(float((waste.volumes[ours] * (reached - gone) / (last - first)).sum()))
        gone = reached
    return found


def _amount(volume: float) -> str:
    return f"{volume:,.0f}" if volume >= 10 else f"{volume:.2g}"
