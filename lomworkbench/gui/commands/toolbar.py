"""The toolbar's commands."""

from typing import Any

from lomworkbench.document.laminate import is_layered
from lomworkbench.document.program import Program
from lomworkbench.document.proxies import is_a
from lomworkbench.gui.commands import job as job_commands
from lomworkbench.gui.commands import layers as laminate_commands
from lomworkbench.gui.commands import program as program_commands
from lomworkbench.gui.commands.command import Command
from lomworkbench.operations import MILL_OPERATIONS

GROUPS: list[list[Command]] = [
    laminate_commands.commands(),
    [
        job_commands.JobCommand(),
        job_commands.SetupCommand(
            "Stock", "Size the job's stock, or make it a solid. Select the job first, if there are several."
        ),
        job_commands.SetupCommand(
            "Origin", "Place the zero of the job's program. Select the job first, if there are several."
        ),
        job_commands.ToolCommand(),
    ],
    [job_commands.OperationCommand(one) for one in MILL_OPERATIONS.values() if one.cuts_walls_to_size],
    [job_commands.OperationCommand(one) for one in MILL_OPERATIONS.values() if not one.cuts_walls_to_size],
    program_commands.commands(),
]


def edit(obj: Any) -> None:
    """Open the panel of any of our objects."""
    if is_layered(obj):
        laminate_commands.edit_layered(obj)
    elif is_a(obj, Program):
        program_commands.edit_program(obj)
    else:
        job_commands.edit_member(obj)
