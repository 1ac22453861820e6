"""Warn the user of waste that cannot be removed, and suggest what would help."""

import numpy as np

from lomworkbench.geometry.mesh.triangles import transform
from lomworkbench.layers.laminate.plan import LaminatePlan
from lomworkbench.layers.laminate.settings import LaminateSettings
from lomworkbench.layers.laminate.waste.analysis import State
from lomworkbench.translation import tr, tr_count
from lomworkbench.units import spot


def waste_warnings(plan: LaminatePlan, settings: LaminateSettings) -> list[str]:
    """Return one warning for the trapped waste and one for the sealed waste, if there is any of each."""
    warnings = []
    for state in (State.TRAPPED, State.SEALED):
        if (plan.waste.states == state).any():
            sentences = [_describe_waste(plan, state), *_remedies(plan, state, settings)]
            warnings.append(" ".join(sentences))
    return warnings


def _describe_waste(plan: LaminatePlan, state: State) -> str:
    """Say how much waste is in the given state, and where its largest block is."""
    waste = plan.waste
    blocks = np.flatnonzero(waste.states == state)
    largest = blocks[waste.volumes[blocks].argmax()]
    centre = waste.boxes[largest].mean(axis=0)
    in_model = transform(centre[None], np.linalg.inv(plan.to_build))[0]
    point = spot(*in_model.round(1))
    volume = _volume_text(waste.volume(state))
    if state is State.TRAPPED:
        return tr_count(
            len(blocks),
            "{volume} mm3 of waste in {count} block is trapped and cannot slide out of the part. "
            "The block is at {point} in the model.",
            "{volume} mm3 of waste in {count} blocks is trapped and cannot slide out of the part. "
            "The largest block is at {point} in the model.",
            volume=volume,
            point=point,
        )
    return tr_count(
        len(blocks),
        "{volume} mm3 of waste in {count} block is sealed in a closed cavity. The block is at {point} in the model.",
        "{volume} mm3 of waste in {count} blocks is sealed in a closed cavity. "
        "The largest block is at {point} in the model.",
        volume=volume,
        point=point,
    )


def _remedies(plan: LaminatePlan, state: State, settings: LaminateSettings) -> list[str]:
    """Return sentences that say how the waste in the given state could be removed or avoided."""
    best_layer, best_volume = best_pause(plan, state)
    volume_at_pauses = sum(_lifted_volumes(plan, state, settings.pauses))
    sentences = []
    if volume_at_pauses:
        sentences.append(tr("About {volume:,.0f} mm3 can be lifted out at the pauses.", volume=volume_at_pauses))
    if state is State.TRAPPED:
        if settings.decube in ("stack", "uniform"):
            sentences.append(tr("Try another build direction."))
        else:
            sentences.append(tr("Try the stack strategy for de-cubing, or another build direction."))
    if best_volume > 1.05 * volume_at_pauses:
        sentences.append(
            tr(
                "With a pause after layer {layer}, you could lift out about {volume:,.0f} mm3.",
                layer=best_layer,
                volume=best_volume,
            )
        )
    sentences.append(tr("The Sheets operation avoids this problem, because it cuts the layers before they are glued."))
    return sentences


def best_pause(plan: LaminatePlan, state: State) -> tuple[int, float]:
    """Return the layer after which the most waste in this state can be lifted straight out, and that volume.

    Only layers just before the part covers a block are worth trying, and at most 50 of them are tried.
    """
    layers = np.unique(plan.waste.roofs[plan.waste.states == state])
    layers = layers[layers < len(plan)]
    candidates = layers[:: len(layers) // 50 + 1].tolist()
    trials = [(_lifted_volumes(plan, state, [layer])[0], layer) for layer in candidates]
    volume, layer = max(trials, default=(0.0, 0))
    return layer, volume


def _lifted_volumes(plan: LaminatePlan, state: State, pauses: list[int]) -> list[float]:
    """Estimate the volume that can be lifted out at each pause.

    A block that the part does not yet cover gives the share of its height that was built since it was last lifted out.
    """
    waste = plan.waste
    thickness = 2 * (plan.heights[0] - plan.base)
    in_state = waste.states == state
    bottom_layers, top_layers = ((waste.boxes[in_state, :, 2] - plan.base) / thickness).T
    removed_up_to = bottom_layers
    volumes = []
    for layer in pauses:
        is_uncovered = waste.roofs[in_state] >= layer
        reached = np.where(is_uncovered, np.clip(layer, removed_up_to, top_layers), removed_up_to)
        lifted = waste.volumes[in_state] * (reached - removed_up_to) / (top_layers - bottom_layers)
        volumes.append(float(lifted.sum()))
        removed_up_to = reached
    return volumes


def _volume_text(volume: float) -> str:
    return f"{volume:,.0f}" if volume >= 10 else f"{volume:.2g}"
