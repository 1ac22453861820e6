"""A machine's profile, and the file that holds one."""

import json
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

from lomworkbench.errors import LomError
from lomworkbench.files import read_json
from lomworkbench.gcode.blocks import check_block
from lomworkbench.gcode.dialects import DIALECTS
from lomworkbench.gcode.settings import RotarySettings
from lomworkbench.settings import Kind, Settings, declare, declared
from lomworkbench.units import parse_number

FORMAT = 1

_travel = partial(declare, Kind.LENGTH, 0.0, "Travel", at_least=0, zero="not checked")
_speed = partial(declare, Kind.SPEED, 0.0, group="Speeds", at_least=0, at_most=600_000)
_acceleration = partial(declare, Kind.ACCELERATION, group="Speeds", at_least=0.1)
_block = partial(declare, Kind.CODE, "", "New jobs")


@dataclass(frozen=True, kw_only=True)
class Machine(RotarySettings):
    groups: ClassVar = ("Travel", "Speeds", "New jobs", "Rotary axis")

    travel_x: float = _travel("How far it can move in X. 0 is not checked.")
    travel_y: float = _travel("The same in Y.")
    travel_z: float = _travel("The same in Z.")
    work_zero: str = declare(
        Kind.CHOICE,
        "anywhere",
        "Travel",
        "Where you zero X and Y: anywhere, so that only a program's size counts, or at the front left of the travel.",
        choices=("anywhere", "front-left"),
    )
    max_feed: float = _speed(help="It moves no faster than this in X and Y.", zero="no limit")
    max_feed_z: float = _speed(help="The same in Z.", zero="no limit")
    acceleration: float = _acceleration(500.0, help="In X and Y.")
    acceleration_z: float = _acceleration(200.0, help="In Z.")
    cornering: float = declare(
        Kind.LENGTH, 0.01, "Speeds", "Its junction deviation ($11 in GRBL). 0 stops at every corner.", at_least=0
    )
    post: str = declare(Kind.CHOICE, "grbl", "New jobs", "Its dialect of G-code.", choices=tuple(DIALECTS))
    rapid_feed: float = _speed(help="Its speed of travel.", group="New jobs", zero="the job's default")
    start_block: str = _block("G-code that begins each program.")
    end_block: str = _block("G-code that ends each program.")

    def __post_init__(self) -> None:
        super().__post_init__()
        check_block(self.start_block, "Start block", DIALECTS[self.post], ())
        check_block(self.end_block, "End block", DIALECTS[self.post], (), may_end=True)

    def defaults(self, settings: type[Settings]) -> dict[str, Any]:
        """What it changes of a new job's settings. These shape the program, and so are kept with the job."""
        own = {one.name: one.default for one in declared(settings)}
        values: dict[str, Any] = {"post": self.post, "rapid_feed": self.rapid_feed or own.get("rapid_feed")}
        values |= vars(self.part(RotarySettings))
        values["start_block"] = f"{self.start_block}\n{own.get('start_block')}".strip()
        values["end_block"] = f"M5\n{self.end_block}" if self.end_block else own.get("end_block")
        return {name: value for name, value in values.items() if own.get(name, value) != value}

    def dump(self) -> str:
        return json.dumps({"format": FORMAT} | vars(self), indent=2) + "\n"


def read_machine(path: Path) -> Machine:
    return machine_of(read_json(path, "a machine profile"), path.name)


def machine_of(values: dict[str, Any], name: str) -> Machine:
    values = dict(values)
    try:
        version = parse_number(values.pop("format", FORMAT), {})
    except ValueError:
        raise LomError(f'{name} is damaged: its "format" is not a number. Set it to {FORMAT}.') from None
    if version > FORMAT:
        raise LomError(f"{name} was saved by a newer LOM Workbench. Update the workbench to use it.")
    try:
        return Machine.of(values)
    except LomError as error:
        raise LomError(f"{name}: {error}") from error
