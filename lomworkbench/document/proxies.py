"""What all of our objects have in common."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from types import UnionType
from typing import Any, Generic, TypeVar

import FreeCAD

from lomworkbench import dependencies
from lomworkbench.document import front, included, watcher
from lomworkbench.document.parts import require_current
from lomworkbench.document.properties import HIDDEN, OUTPUT, READ_ONLY, add_settings, write_settings
from lomworkbench.errors import LomError
from lomworkbench.settings import Settings

FORMAT_VERSION = 1

RESULT, INTERNAL = READ_ONLY | OUTPUT, HIDDEN | OUTPUT

Property = tuple[str, str, str, str, int]
"""Its type, name, group, tip and flags."""

WARNINGS = ("App::PropertyStringList", "Warnings", "Result", "What could not be done.", RESULT)
CONTAINERS = ("App::PropertyStringList", "Containers", "Base", "What held the parts when they were planned.", INTERNAL)
JOB_ID = ("App::PropertyString", "JobId", "Base", "The same in a job, its stock and its operations.", INTERNAL)
_VERSION = ("App::PropertyInteger", "FormatVersion", "Base", "The version of its saved form.", INTERNAL)
PLAN = (
    ("App::PropertyFileIncluded", "PlanFile", "Base", "The moves as last planned.", INTERNAL),
    ("App::PropertyString", "PlanKey", "Base", "What they were planned from; empty after a failure.", INTERNAL),
)

Plan = TypeVar("Plan")


class Stateless:
    """A proxy whose whole saved state is in its object's properties. FreeCAD 0.20 and 1.0 ask by different names."""

    def dumps(self) -> None:
        return None

    def loads(self, state: object) -> None:
        return None

    __getstate__, __setstate__ = dumps, loads


class Computed(Stateless):
    """An object that shows no old result after it has failed."""

    settings: type[Settings]

    def execute(self, obj: Any) -> None:
        try:
            check_version(obj)
            self.refresh(obj)
        except Exception as error:
            if obj.FormatVersion <= FORMAT_VERSION:
                self.clear(obj)
            # FreeCAD prints the traceback, and for bad input the message says it all.
            raise (error.with_traceback(None) if isinstance(error, LomError) else error) from error.__cause__

    def onDocumentRestored(self, obj: Any) -> None:
        watcher.watch()
        if obj.FormatVersion <= FORMAT_VERSION:
            touched = "Touched" in obj.State
            self.complete(obj)
            included.make_own(obj, is_pasted=is_pasted(obj))
            if not touched:
                obj.purgeTouched()
            if is_pasted(obj):
                from lomworkbench.document.pasting import settle

                settle(obj)
                watcher.touch_later(obj)
        elif is_pasted(obj) and hasattr(obj, "FileNames"):
            included.make_own(obj, is_pasted=True)
        front.current.dress(obj)

    def complete(self, obj: Any) -> None:
        """Add the properties that an earlier release did not save."""
        add_settings(obj, self.settings_class(obj))
        if not hasattr(obj, "FileNames"):
            obj.addProperty(*included.NAMES)

    def settings_class(self, obj: Any) -> type[Settings]:
        return self.settings

    def refresh(self, obj: Any) -> Any:
        raise NotImplementedError

    def clear(self, obj: Any) -> None:
        """Take away the results."""


class Planned(Computed, Generic[Plan]):
    """An object that keeps its plan in the document, so that it opens and posts without planning again."""

    _held: tuple[str, Plan] | None = None

    def dump(self, plan: Plan, key: str) -> bytes:
        raise NotImplementedError

    def load(self, file: Path, key: str) -> Plan | None:
        raise NotImplementedError

    def stored_plan(self, obj: Any) -> Plan | None:
        """The plan of the last recompute, which may be out of date."""
        if not obj.PlanKey:
            return None
        if self._held is None or self._held[0] != obj.PlanKey:
            dependencies.require()
            plan = self.load(Path(obj.PlanFile), obj.PlanKey)
            if plan is None:
                return None
            self._held = obj.PlanKey, plan
        return self._held[1]

    def plan_for(self, obj: Any, key: str, make: Callable[[], Plan]) -> Plan:
        """The stored plan if it has this key, or else a new one, which is stored."""
        plan = self.stored_plan(obj) if key == obj.PlanKey else None
        if plan is None:
            plan = make()
            self._held = key, plan
            included.store(obj, "PlanFile", self.dump(plan, key))
            obj.PlanKey = key
            warn(obj, getattr(plan, "warnings", ()))
        return plan


def new_object(document: Any, kind: str, name: str, proxy: Computed, own: Sequence[Property], values: Settings) -> Any:
    obj = document.addObject(kind, name)
    for declaration in (*own, _VERSION, included.NAMES):
        obj.addProperty(*declaration)
    add_settings(obj, type(values))
    write_settings(obj, type(values), vars(values))
    obj.FormatVersion, obj.Proxy = FORMAT_VERSION, proxy
    watcher.watch()
    return obj


def is_a(obj: Any, proxy: type | UnionType) -> bool:
    return isinstance(getattr(obj, "Proxy", None), proxy)


def is_being_restored(obj: Any) -> bool:
    """From a file, or by undo. Its other properties are then put back too, and need no help."""
    return bool(obj.Document.Restoring or obj.Document.Transacting or "Restore" in obj.State)


def is_pasted(obj: Any) -> bool:
    """Whether it is one of the objects that are being pasted, duplicated or merged in just now."""
    return "Importing" in obj.State


def put_beside(owner: Any, obj: Any) -> None:
    """Put an object in its owner's container, if there is one. FreeCAD allows no plain link out of a container."""
    container = owner.getParentGeoFeatureGroup()
    if container is not None and obj.getParentGeoFeatureGroup() is None:
        container.addObject(obj)


def check_version(obj: Any) -> None:
    if obj.FormatVersion > FORMAT_VERSION:
        raise LomError(f"{obj.Label} was saved by a newer LOM Workbench. Update the workbench to use it.")


def require_usable(obj: Any) -> None:
    """One of ours must be of a known format and up to date. The format is named first: no recompute would mend it."""
    check_version(obj)
    require_current(obj)


def set_changed(obj: Any, values: Mapping[str, Any]) -> None:
    """Setting a property to what it already is would mark the document as changed."""
    for name, value in values.items():
        if getattr(obj, name) != value:
            setattr(obj, name, value)


def warn(obj: Any, warnings: Sequence[str]) -> None:
    for warning in warnings:
        FreeCAD.Console.PrintWarning(f"{obj.Label}: {warning}\n")
