"""`lom check`: read a program and say what is wrong with it."""

from pathlib import Path
from typing import Any

import click

from lomworkbench import units
from lomworkbench.cli.frame import FILE, extra_options, figure_files, with_machine, working
from lomworkbench.cli.options import option
from lomworkbench.errors import fault_lines
from lomworkbench.files import read_bytes, write_whole
from lomworkbench.mill.job.check_settings import CheckSettings
from lomworkbench.settings import Settings, declared


def _check(
    program: Path, model: Path | None, after: tuple[Path, ...], report: Path | None, preview: Path | None, **flags: Any
) -> None:
    if not model and (after or flags["tool"] or flags["roughed"]):
        raise click.UsageError("--tool, --after and --roughed need --model. Without it only the text is checked.")
    with working([program, model, flags["machine"], *after], [report, preview]) as progress:
        from lomworkbench.gcode.words import MAX_BYTES
        from lomworkbench.mill.job.checking import program_check
        from lomworkbench.model.readers.files import read_model
        from lomworkbench.verify.drawing import picture_verdict

        machine, flags = with_machine(flags, Settings)
        settings, machines = CheckSettings(**flags), {"laser": machine, "mill": machine}
        text, *earlier = (read_bytes(one, MAX_BYTES) for one in (program, *after))
        part = read_model(model) if model else None
        verdict = program_check(program.name, text, settings, machines, part, progress, earlier).run(progress)
        figures, distances = verdict.measure(progress)
        write_whole(figure_files(figures, report, preview, lambda: picture_verdict(verdict, figures, distances)))
    for warning in figures["warnings"]:
        click.echo(f"Warning: {warning}", err=True)
    against = "its text and its cuts" if verdict.removal else "its text alone"
    summary = (
        f"{len(figures['faults'])} fault(s) in {against}, read as a {figures['process']}'s for {verdict.check.post}"
    )
    click.echo("\n".join((*fault_lines(figures["faults"]), f"{program}: {summary}; {units.lengths_and_time(figures)}")))
    if "left" in figures:
        click.echo(
            "Left over the part: {volume:,.0f} mm3, up to {thickest:.3f} mm thick at {at}".format(**figures["left"])
        )
    if figures["faults"]:
        raise SystemExit(1)


CHECK = click.Command(
    "check",
    help="Read a G-code program, and name each line that a controller would refuse or that is unsafe. "
    "With --model, also cut the stock with it and hold it against the part.",
    params=[
        click.Argument(["program"], type=FILE),
        click.Option(["--model"], type=FILE, help="The part that it is to make."),
        click.Option(["--after"], type=FILE, multiple=True, help="A program that has cut the stock before it."),
        *extra_options(),
        *map(option, declared(CheckSettings)),
    ],
    callback=_check,
)
