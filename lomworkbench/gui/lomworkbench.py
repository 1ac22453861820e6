"""Add the commands to FreeCAD.

The recorder opens each macro with `import NAME`, where NAME is that of the file which added the command.
So this file has the package's name, and the macro replays.
"""

import FreeCADGui

from lomworkbench.gui.commands.toolbar import GROUPS


def add_commands() -> list[str]:
    names = []
    for group in GROUPS:
        for command in group:
            names.append(command.name)
            FreeCADGui.addCommand(names[-1], command)
        names.append("Separator")
    return names[:-1]
