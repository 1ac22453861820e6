"""The profiles of the user's machines are kept in FreeCAD's preferences, as JSON."""

import json

import FreeCAD

from lomworkbench.errors import LomError
from lomworkbench.gcode.machine import Machine, machine_of
from lomworkbench.translation import tr

PROCESSES = ("laser", "mill")
_GROUP = "User parameter:BaseApp/Preferences/Mod/LOM"


def profile(process: str) -> Machine:
    """Return the profile of the user's "laser" or "mill", or the default machine if none is saved."""
    if process == "laser":
        name = tr("The laser's profile in the preferences")
    else:
        name = tr("The mill's profile in the preferences")
    try:
        text = FreeCAD.ParamGet(_GROUP).GetString(process.title())
        values = dict(json.loads(text or "{}"))
    except (ValueError, TypeError) as error:
        raise LomError(tr("{profile} is damaged. Enter the machine's values there again.", profile=name)) from error
    return machine_of(values, name)


def keep(process: str, machine: Machine) -> None:
    """Save the machine as the profile of the user's "laser" or "mill"."""
    on_one_line = json.dumps(json.loads(machine.dump()))
    FreeCAD.ParamGet(_GROUP).SetString(process.title(), on_one_line)
