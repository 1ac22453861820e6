"""One subcommand for each row in the tables of operations."""

from functools import partial
from pathlib import Path
from typing import Any

import click

from lomworkbench.cli.check import CHECK
from lomworkbench.cli.frame import Made, command
from lomworkbench.cli.milling import milling_command
from lomworkbench.cli.options import option
from lomworkbench.errors import adding_to_errors
from lomworkbench.gcode.machine import Machine
from lomworkbench.operations import LAYER_OPERATIONS, MILL_OPERATIONS, LayerOperation
from lomworkbench.progress import Progress
from lomworkbench.settings import declared
from lomworkbench.version import VERSION


def _layers_command(operation: LayerOperation) -> click.Command:
    text = f"{operation.summary}\n\nMODEL is STEP, IGES, BREP, STL, OBJ or 3MF; a DXF or SVG drawing, with --height; "
    text += "or a PNG or JPEG section, or a folder of them, with --pixel-size."
    options = list(map(option, declared(operation.settings)))
    return command(
        operation.name, text, operation.settings, options, partial(_make, operation), to_folder=operation.to_folder
    )


def _make(
    operation: LayerOperation, source: Path, output: Path, flags: dict[str, Any], machine: Machine, progress: Progress
) -> Made:
    from lomworkbench.geometry import tolerance
    from lomworkbench.model.readers.drawings import is_drawing_file, read_drawing
    from lomworkbench.model.readers.files import read_model
    from lomworkbench.model.readers.images import is_images, read_images
    from lomworkbench.model.sections import Outlines

    settings, engine = operation.settings(**flags), operation.engine()
    model: Any
    warnings: tuple[str, ...] = ()
    if is_drawing_file(source):
        deflection = tolerance.DRAWING * settings.tolerance / settings.scale
        drawing, warnings = read_drawing(source, deflection, settings.dxf_layers, settings.scale)
        model = Outlines((drawing,), warnings)
    else:
        model = read_images([source], progress) if is_images(source) else read_model(source)
    with adding_to_errors(warnings):
        plan = engine.plan(model, settings, progress)
        files = engine.post(plan, settings, model.name, output, progress)
    figures = engine.report(plan, settings, machine)
    picture = partial(engine.picture, plan, settings, model.name, figures)
    headline = " on ".join(f"{figures[key]} {key}" for key in ("layers", "sheets") if key in figures)
    return Made(files, engine.check(plan, settings, machine, files), figures, picture, headline)


@click.group(
    commands=[*map(_layers_command, LAYER_OPERATIONS), *map(milling_command, MILL_OPERATIONS.values()), CHECK],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(VERSION, prog_name="lom")
def main() -> None:
    """Plan the making of a part and post its G-code."""
