"""A Laminate's plan as bytes."""

from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

from lomworkbench.layers.laminate.plan import LaminatePlan
from lomworkbench.layers.laminate.waste.analysis import Waste
from lomworkbench.toolpath import storage
from lomworkbench.toolpath.moves import Toolpath


def dump_plan(plan: LaminatePlan, key: str) -> bytes:
    waste = {f"waste_{name}": value for name, value in vars(plan.waste).items()}
    return storage.dump(key, plan.path, plan.warnings, plan.arrays() | waste)


def load_plan(file: Path, key: str) -> LaminatePlan | None:
    def make(path: Toolpath, warnings: tuple[str, ...], more: Mapping[str, Any]) -> LaminatePlan:
        waste = Waste(*(more[f"waste_{one.name}"] for one in fields(Waste)))
        return LaminatePlan(path, warnings=warnings, waste=waste, **LaminatePlan.fields_in(more))

    return storage.load(file, key, make)
