"""A setting is declared once, as a dataclass field. Properties, panels, flags, macros and docs are read from it."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, fields
from difflib import get_close_matches
from enum import Enum
from typing import Any, ClassVar, TypeVar

from lomworkbench import units
from lomworkbench.errors import LomError


class Kind(Enum):
    LENGTH = "length"
    SPEED = "speed"
    ACCELERATION = "acceleration"
    PERCENT = "percent"
    NUMBER = "number"
    COUNT = "whole number"
    ANGLE = "angle"
    AREA = "area"
    LAYERS = "layer numbers"
    TIME = "time"
    STEP = "length or %"
    CHOICE = "choice"
    FLAG = "flag"
    DIRECTION = "direction"
    CODE = "G-code"
    TEXT = "text"
    TOOLS = "tools"
    SIZE = "length x width"
    POINTS = "points"


_UNITS: dict[Kind, Mapping[str, float]] = {
    Kind.LENGTH: units.LENGTHS,
    Kind.SPEED: units.SPEEDS,
    Kind.ACCELERATION: {"mm/s2": 1.0, "mm/s^2": 1.0, "m/s2": 1000.0, "in/s2": units.MM_PER_INCH},
    Kind.PERCENT: {"%": 1.0},
    Kind.NUMBER: {},
    Kind.COUNT: {},
    Kind.AREA: {"mm2": 1.0, "mm^2": 1.0, "cm2": 100.0, "in2": units.MM_PER_INCH**2},
    Kind.ANGLE: units.ANGLES,
    Kind.TIME: {"s": 1.0, "ms": 0.001},
    Kind.STEP: units.LENGTHS,
}


@dataclass(frozen=True)
class Setting:
    name: str
    default: Any
    kind: Kind
    group: str
    help: str
    above: float | None = None
    at_least: float | None = None
    at_most: float | None = None
    choices: tuple[str, ...] = ()
    advanced: bool = False  # folded away in the panel
    replans: bool = True  # False if the moves stay the same when it changes
    only_with: tuple[str, tuple[str, ...]] | None = None  # a choice, and its values that give this setting a use
    zero: str = ""  # what a panel shows for 0, where that has a meaning of its own
    counts: str = ""  # the unit of a whole number, if it has one
    title: str = ""  # its label, where the trade's word is not its name

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")

    @property
    def property_name(self) -> str:
        return self.name.title().replace("_", "")

    @property
    def label(self) -> str:
        """What panels and messages call it, in English."""
        if self.title:
            return self.title
        return " ".join(word.upper() if word in ("x", "y", "z") else word for word in self.name.capitalize().split("_"))

    @property
    def unit(self) -> str:
        return next(iter(_UNITS.get(self.kind, ())), self.counts)

    @property
    def allowed(self) -> str:
        """The range or the choices, in words."""
        bounds = (("above", self.above), ("at least", self.at_least), ("at most", self.at_most))
        words = " and ".join(f"{word} {bound:g}" for word, bound in bounds if bound is not None)
        if self.kind is Kind.STEP:
            return f"{words}, as a length or in % of the diameter"
        return f"{words} {self.unit}".strip() if words else ", ".join(self.choices)

    @property
    def shown_default(self) -> str:
        if isinstance(self.default, float):
            return f"{self.default:g} {self.unit}".strip()
        return str(self.default).replace("\n", "\\n") or "none"

    def checked(self, value: object) -> Any:
        """The value in its one standard form, or an error that names the setting."""
        try:
            return self._standard(value)
        except ValueError as error:
            raise LomError(f"{self.label} '{value}' {error}.") from None

    def _standard(self, value: object) -> Any:
        if self.kind is Kind.STEP and str(value).strip().endswith("%"):
            return f"{self._standard(str(value).strip()[:-1]):.9g}%"
        if self.kind in _UNITS:
            number = units.parse_number(value, {self.counts.lower(): 1.0} if self.counts else _UNITS[self.kind])
            if (
                (self.above is not None and number <= self.above)
                or (self.at_least is not None and number < self.at_least)
                or (self.at_most is not None and number > self.at_most)
            ):
                raise ValueError(f"is out of range: it must be {self.allowed}")
            if self.kind is Kind.COUNT and not number.is_integer():
                raise ValueError("is not a whole number")
            return int(number) if self.kind is Kind.COUNT else number
        if self.kind is Kind.DIRECTION:
            return units.direction_text(value)
        if self.kind is Kind.SIZE:
            return "x".join(f"{side:.9g}" for side in units.parse_size(value))
        if self.kind is Kind.POINTS:
            return "; ".join(" ".join(f"{one:.9g}" for one in point) for point in units.parse_points(value))
        if self.kind is Kind.LAYERS:
            words = str(value).strip("[]()").replace(",", " ").split()
            if not all(word.isascii() and word.isdigit() and int(word) for word in words):
                raise ValueError("is not a list of layers, such as 12, 40")
            return ", ".join(map(str, sorted(set(map(int, words)))))
        if self.kind is Kind.FLAG:
            if value not in (True, False):
                raise ValueError("must be True or False")
            return bool(value)
        if not isinstance(value, str):
            raise ValueError("must be text")
        if self.kind in (Kind.TEXT, Kind.TOOLS):
            return value.strip()
        if self.kind is Kind.CODE:
            return "\n".join(line.strip() for line in value.replace("\\n", "\n").splitlines() if line.strip())
        for choice in self.choices:
            if choice.lower() == value.strip().lower():
                return choice
        raise ValueError(f"is not one of {self.allowed}")


def declare(kind: Kind, default: Any, group: str, help: str, **more: Any) -> Any:
    """A dataclass field that is a setting. `more` takes the other fields of Setting."""
    return field(default=default, metadata={"kind": kind, "group": group, "help": help, **more})


def again(settings: "type[Settings]", name: str, default: Any, **changes: Any) -> Any:
    """A field that is declared like that one of another class, with another default."""
    return field(default=default, metadata={**settings.__dataclass_fields__[name].metadata, **changes})


def dxf_layers(group: str) -> Any:
    """The field that chooses a drawing's layers, which every operation on drawings has."""
    help = "The layers of a DXF or SVG drawing to cut, such as CUT,HOLES. If none are named, all visible ones are cut."
    return declare(Kind.TEXT, "", group, help, advanced=True, zero="all", title="DXF layers")


def step_length(step: float | str, diameter: float) -> float:
    """A checked setting of Kind.STEP in mm."""
    return float(step[:-1]) / 100 * diameter if isinstance(step, str) else step


def declared(settings: "type[Settings]") -> tuple[Setting, ...]:
    """The class's settings, its own before those that it inherits, with each group together."""
    found = [Setting(one.name, one.default, **one.metadata) for one in fields(settings)]
    if settings.groups:
        return tuple(sorted(found, key=lambda setting: settings.groups.index(setting.group)))
    bases = [{one.name for one in fields(base)} for base in settings.__mro__[:-1]]
    found.sort(key=lambda setting: max(rank for rank, names in enumerate(bases) if setting.name in names))
    groups = [setting.group for setting in found]
    return tuple(sorted(found, key=lambda setting: groups.index(setting.group)))


Self = TypeVar("Self", bound="Settings")


@dataclass(frozen=True)
class Settings:
    """The base of every operation's settings. An instance holds only checked values, in mm and mm/min."""

    groups: ClassVar[tuple[str, ...]] = ()  # if given, their order; inherited settings then come first in each

    def __post_init__(self) -> None:
        for setting in declared(type(self)):
            object.__setattr__(self, setting.name, setting.checked(getattr(self, setting.name)))

    @classmethod
    def of(cls: type[Self], values: Mapping[str, object]) -> Self:
        """From a user's keywords, which may be misspelt."""
        names = [setting.name for setting in declared(cls)]
        for name in sorted(values.keys() - names):
            close = get_close_matches(name, names, n=1)
            raise LomError(f"There is no setting '{name}'." + (f" Did you mean '{close[0]}'?" if close else ""))
        return cls(**values)

    def part(self, settings: type[Self]) -> Self:
        """Those of the values that a base class declares."""
        return settings(**{one.name: getattr(self, one.name) for one in fields(settings)})

    def path_key(self, without: Collection[str] = ()) -> str:
        """Text that changes whenever a setting that shapes the moves does."""
        return repr(
            [
                (one.name, getattr(self, one.name))
                for one in declared(type(self))
                if one.replans and one.name not in without
            ]
        )
