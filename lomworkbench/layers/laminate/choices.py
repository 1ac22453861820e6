"""Set strategies, or build directions, side by side."""

from dataclasses import replace
from typing import Any

import numpy as np

from lomworkbench.errors import CancelledError, LomError
from lomworkbench.figures import Report, WasteFigures
from lomworkbench.gcode.machine import Machine
from lomworkbench.geometry.mesh.triangles import Mesh
from lomworkbench.layers.laminate.plan import plan_laminate
from lomworkbench.layers.laminate.program import report_laminate
from lomworkbench.layers.laminate.settings import LaminateSettings
from lomworkbench.layers.slicing import Source
from lomworkbench.model.body import Fineness
from lomworkbench.model.model import Model
from lomworkbench.progress import Progress
from lomworkbench.units import direction_text, parse_direction

THRESHOLDS = (0.25, 0.5, 0.75)

TRIAL_LAYERS = 120
TRIAL_TOLERANCE = 0.002
"""Directions are tried with at most so many layers, and to this share of the part's size."""

FACES = 3
"""Besides the axes, so many of the largest flat faces are tried on the bed."""


def compare(model: Source, settings: LaminateSettings, machine: Machine, progress: Progress) -> list[Report]:
    thresholds = sorted({*THRESHOLDS, settings.threshold})
    tries: list[dict[str, Any]] = [{"decube": "stack"}, {"decube": "uniform"}, {"decube": "crosshatch"}]
    tries += [{"decube": "adaptive", "threshold": one} for one in thresholds]
    return [
        _row(model, replace(settings, **one), one, machine, _step(progress, k, len(tries)))
        for k, one in enumerate(tries)
    ]


def orient(model: Source, settings: LaminateSettings, machine: Machine, progress: Progress) -> list[Report]:
    """The best first: least waste that stays in, to a hundredth of all waste, and then least time.

    The opposite of a direction gives the same cuts in the other order, and is left out.
    """
    if not isinstance(model, Model):
        raise LomError(f"{model.name} is flat, so it has only one build direction.")
    mesh = model.meshed(Fineness(max(settings.tolerance, 0.05)), progress).mesh
    directions = _directions(mesh, settings.direction)
    rows: list[Report] = []
    refusal = None
    size = float(np.ptp(mesh.points, axis=0).max()) * settings.scale
    tolerance = max(settings.tolerance, min(TRIAL_TOLERANCE * size, (settings.margin - settings.kerf) / 2, 1))
    for k, direction in enumerate(directions):
        layers = float(np.ptp(mesh.points @ parse_direction(direction))) * settings.scale / settings.thickness
        times = max(layers / TRIAL_LAYERS, 1)
        trial = replace(
            settings,
            direction=direction,
            thickness=settings.thickness * times,
            tolerance=tolerance,
            skip_small_holes=True,
            pause_after="",
        )
        try:
            row = _row(model, trial, {"direction": direction}, machine, _step(progress, k, len(directions)))
        except CancelledError:
            raise
        except LomError as error:  # such as a part that is thinner that way than one sheet
            refusal = error
            continue
        rows.append(
            {
                "settings": row["settings"],
                "layers": round(row["layers"] * times),
                "waste": row["waste"],
                "cut_length": round(row["cut_length"] * times, 3),
                "air_length": round(row["air_length"] * times, 3),
                "seconds": round(row["seconds"] * times, 3),
            }
        )
    if refusal and not rows:
        raise refusal
    return sorted(rows, key=lambda row: (_stuck_share(row["waste"]), row["seconds"]))


def _row(
    model: Source, settings: LaminateSettings, changes: dict[str, Any], machine: Machine, progress: Progress
) -> Report:
    plan = plan_laminate(model, settings, progress)
    return {"settings": changes, **report_laminate(plan, settings, machine)}


def _step(progress: Progress, done: int, count: int) -> Progress:
    return lambda _stage, _share: progress(f"Trying {done + 1} of {count}", (done + 0.5) / count)


def _stuck_share(waste: WasteFigures) -> int:
    stuck = waste["trapped_volume"] + waste["sealed_volume"]
    return int(np.ceil(100 * stuck / (stuck + waste["free_volume"])))


def _directions(mesh: Mesh, own: str) -> list[str]:
    areas = np.linalg.norm(mesh.normals, axis=1)
    units = -mesh.normals[areas > 0] / areas[areas > 0, None]
    _, first, same = np.unique(units.round(5) + 0.0, axis=0, return_index=True, return_inverse=True)
    totals = np.bincount(same.ravel(), areas[areas > 0])
    large = [
        direction_text(units[first[k]].round(9))
        for k in np.argsort(-totals, kind="stable")[:20]
        if totals[k] > 0.02 * areas.sum()
    ]
    found: list[str] = []
    for one in (own, "z", "x", "y", *large):
        if all(abs(np.dot(parse_direction(one), parse_direction(other))) < 0.9999 for other in found):
            found.append(one)
    return found[: 4 + FACES]
