"""What every subcommand does round its own work: check the files, show progress, write, and say how it went."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from lomworkbench import dependencies, units
from lomworkbench.cli.progress_bar import progress_bar
from lomworkbench.errors import LomError, fault_lines, refuse_faults
from lomworkbench.figures import Report
from lomworkbench.files import check_folder, check_writable, leftovers, write_whole
from lomworkbench.gcode.machine import Machine, read_machine
from lomworkbench.progress import Progress
from lomworkbench.settings import Settings

if TYPE_CHECKING:
    from lomworkbench.verify.check import ProgramCheck

FILE = click.Path(path_type=Path, readable=False)


@dataclass(frozen=True)
class Made:
    files: dict[Path, bytes]
    check: "ProgramCheck"
    figures: Report
    picture: Callable[[], bytes]
    headline: str
    papers: Mapping[Path, Callable[[Report], bytes]] = field(default_factory=dict)  # from the checked report


Maker = Callable[[Path, Path, dict[str, Any], Machine, Progress], Made]
"""Takes the model's file, the output's, and the other flags."""


def command(
    name: str,
    help: str,
    settings: type[Settings],
    options: Sequence[click.Option],
    make: Maker,
    *,
    to_folder: bool = False,
) -> click.Command:
    """`settings` are those that a machine's profile may give."""
    return click.Command(
        name,
        help=f"{help} Lengths are mm unless they carry a unit, as in 0.25in.",
        params=[
            click.Argument(["model"], type=FILE),
            click.Option(
                ["-o", "--output"],
                type=FILE,
                required=True,
                help=f"The {'folder' if to_folder else 'G-code file'} to write.",
            ),
            *extra_options(),
            click.Option(["--force"], is_flag=True, help="Write the program even if its check finds faults."),
            *options,
        ],
        callback=partial(_call, make, settings, to_folder),
    )


def extra_options() -> list[click.Option]:
    return [
        click.Option(["--report"], type=FILE, metavar="FILE.json", help="Also write the figures."),
        click.Option(["--preview"], type=FILE, metavar="FILE.png", help="Also write a picture."),
        click.Option(["--machine"], type=FILE, metavar="FILE.json", help="The machine's profile. Flags go before it."),
    ]


@contextmanager
def working(
    inputs: Sequence[Path | None], outputs: Sequence[Path | None], folder: Path | None = None
) -> Iterator[Progress]:
    written = [path.resolve() for path in outputs if path]
    if len(set(written) - {path.resolve() for path in inputs if path}) < len(written):
        raise click.UsageError("What is read and each thing that is written must all be different files.")
    try:
        for path in filter(None, outputs):
            if path == folder:
                check_folder(path)
            elif path.parent != folder:
                check_writable(path)
        with progress_bar() as progress:
            dependencies.require()
            from lomworkbench.geometry.kernels import announce_compiling

            with announce_compiling(progress):
                yield progress
    except LomError as error:
        raise click.ClickException(str(error)) from error
    except MemoryError as error:
        raise click.ClickException("There is not enough memory. Raise the tolerance, or take coarser steps.") from error


def with_machine(flags: dict[str, Any], settings: type[Settings]) -> tuple[Machine, dict[str, Any]]:
    """The profile, and the other flags with its values for those that are not given."""
    flags, source = dict(flags), click.get_current_context().get_parameter_source
    machine = read_machine(path) if (path := flags.pop("machine")) else Machine()
    unsaid = (name for name in flags if source(name) is click.core.ParameterSource.DEFAULT)
    defaults = machine.defaults(settings)
    return machine, flags | {name: defaults[name] for name in unsaid if name in defaults}


def figure_files(
    figures: Report, report: Path | None, preview: Path | None, picture: Callable[[], bytes]
) -> dict[Path, bytes]:
    contents = {report: (json.dumps(figures, indent=2) + "\n").encode()} if report else {}
    return contents | ({preview: picture()} if preview else {})


def _call(
    make: Maker, settings: type[Settings], to_folder: bool, model: Path, output: Path, report: Path | None,
    preview: Path | None, force: bool, **flags: Any,
) -> None:  # fmt: skip
    outputs, folder = [output, report, preview, flags.get("setup_sheet")], output if to_folder else None
    with working([model, flags["machine"]], outputs, folder) as progress:
        machine, flags = with_machine(flags, settings)
        made = make(model, output, flags, machine, progress)
        figures = made.check.run(progress).added_to(made.figures)
        figures["warnings"] += leftovers(folder, made.files)
        if not force:
            refuse_faults(figures["faults"], "Mend them, or give --force to write it all the same.")
        progress("Writing", 0.0)
        papers = {path: paper(figures) for path, paper in made.papers.items()}
        write_whole(made.files | papers | figure_files(figures, report, preview, made.picture), folder)
    for line in (*(f"Warning: {one}" for one in figures["warnings"]), *fault_lines(figures["faults"])):
        click.echo(line, err=True)
    click.echo(f"{folder or ', '.join(map(str, made.files))}: {made.headline}, {units.lengths_and_time(figures)}")
