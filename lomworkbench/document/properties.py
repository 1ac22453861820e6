"""Settings as the properties of an object."""

from collections.abc import Mapping
from typing import Any, TypeVar

from lomworkbench.settings import Kind, Setting, Settings, declared

Some = TypeVar("Some", bound=Settings)

READ_ONLY, HIDDEN, OUTPUT = 1, 4, 8
SECONDS_PER_MINUTE = 60  # FreeCAD keeps speeds in mm/s

_TYPES = {
    Kind.LENGTH: "App::PropertyDistance",  # a PropertyLength would turn a negative value into 0 without a word
    Kind.SPEED: "App::PropertySpeed",
    Kind.PERCENT: "App::PropertyFloat",
    Kind.NUMBER: "App::PropertyFloat",
    Kind.COUNT: "App::PropertyInteger",
    Kind.ANGLE: "App::PropertyAngle",
    Kind.TIME: "App::PropertyFloat",
    Kind.AREA: "App::PropertyFloat",
    Kind.LAYERS: "App::PropertyString",
    Kind.TEXT: "App::PropertyString",
    Kind.TOOLS: "App::PropertyString",
    Kind.SIZE: "App::PropertyString",
    Kind.POINTS: "App::PropertyString",
    Kind.STEP: "App::PropertyString",
    Kind.CHOICE: "App::PropertyEnumeration",
    Kind.FLAG: "App::PropertyBool",
    Kind.DIRECTION: "App::PropertyString",
    Kind.CODE: "App::PropertyStringList",
}

_HINTS = {
    Kind.PERCENT: " In percent.",
    Kind.AREA: " In mm2.",
    Kind.TIME: " In seconds.",
    Kind.STEP: " A length, or % of the diameter.",
}


def add_settings(obj: Any, settings: type[Settings]) -> None:
    """Add the properties that the object lacks, at their defaults, and the choices that it lacks."""
    for setting in declared(settings):
        if setting.property_name not in obj.PropertiesList:
            tip = setting.help + _HINTS.get(setting.kind, "")
            obj.addProperty(_TYPES[setting.kind], setting.property_name, setting.group, tip)
            if setting.choices:
                setattr(obj, setting.property_name, list(setting.choices))
            _write(obj, setting, setting.default)
        elif setting.choices and obj.getEnumerationsOfProperty(setting.property_name) != list(setting.choices):
            chosen = _read(obj, setting)
            setattr(obj, setting.property_name, list(dict.fromkeys((*setting.choices, chosen))))
            _write(obj, setting, chosen)


def write_settings(obj: Any, settings: type[Settings], values: Mapping[str, Any]) -> None:
    """The values must have been checked."""
    for setting in declared(settings):
        if setting.name in values:
            _write(obj, setting, values[setting.name])


def read_values(obj: Any, settings: type[Settings]) -> dict[str, Any]:
    """In mm and mm/min, and not yet checked: the property editor takes anything."""
    return {setting.name: _read(obj, setting) for setting in declared(settings)}


def read_settings(obj: Any, settings: type[Some], changes: Mapping[str, Any] | None = None) -> Some:
    return settings.of(read_values(obj, settings) | dict(changes or {}))


def _write(obj: Any, setting: Setting, value: Any) -> None:
    if setting.kind is Kind.SPEED:
        value /= SECONDS_PER_MINUTE
    if setting.kind is Kind.STEP and not isinstance(value, str):
        value = f"{value:.12g} mm"
    setattr(obj, setting.property_name, value.splitlines() if setting.kind is Kind.CODE else value)


def _read(obj: Any, setting: Setting) -> Any:
    value = getattr(obj, setting.property_name)
    if setting.kind is Kind.SPEED:
        return value.Value * SECONDS_PER_MINUTE
    if setting.kind in (Kind.LENGTH, Kind.ANGLE):
        return value.Value
    return "\n".join(value) if setting.kind is Kind.CODE else value
