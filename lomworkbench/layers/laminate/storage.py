"""Save the plan of a Laminate as bytes, and load it again."""

from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

from lomworkbench.layers.laminate.plan import LaminatePlan
from lomworkbench.layers.laminate.waste.analysis import Waste
from lomworkbench.toolpath import storage
from lomworkbench.toolpath.moves import Toolpath


def dump_plan(plan: LaminatePlan, key: str) -> bytes:
    """Return the plan as bytes. The key identifies the geometry and the settings that it was made from."""
    waste_arrays = {f"waste_{name}": value for name, value in vars(plan.waste).items()}
    return storage.dump(key, plan.path, plan.warnings, plan.arrays() | waste_arrays)


def load_plan(file: Path, key: str) -> LaminatePlan | None:
    """Return the saved plan, or None if the file cannot be read or was saved with another key."""

    def make_plan(path: Toolpath, warnings: tuple[str, ...], arrays: Mapping[str, Any]) -> LaminatePlan:
        waste = Waste(*(arrays[f"waste_{field.name}"] for field in fields(Waste)))
        return LaminatePlan(path, warnings=warnings, waste=waste, **LaminatePlan.fields_in(arrays))

    return storage.load(file, key, make_plan)
