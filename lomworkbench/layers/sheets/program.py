"""A plan as a folder of files, and in figures."""

import math
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from lomworkbench.export.vectors import Pen, dxf, svg
from lomworkbench.figures import DowelFigures, PieceFigures, Report
from lomworkbench.gcode.machine import Machine
from lomworkbench.layers.cutting import Cuts, cuts_of
from lomworkbench.layers.sheets.guide import guide
from lomworkbench.layers.sheets.plan import SheetsPlan
from lomworkbench.layers.sheets.settings import SheetsSettings
from lomworkbench.progress import Progress, silent
from lomworkbench.toolpath.moves import Role
from lomworkbench.verify.check import ProgramCheck, read_programs


def post_sheets(
    plan: SheetsPlan, settings: SheetsSettings, name: str, folder: Path, progress: Progress = silent
) -> dict[Path, bytes]:
    files, cuts = {}, _cuts(plan, settings)
    for k in range(plan.sheets):
        progress("Posting", k / plan.sheets)
        path, title = plan.sheet(k), f"sheet {k + 1} of {plan.sheets}"
        pens = (
            Pen("Score", "#0000ff", 5, path.roles == Role.MARK),
            Pen("Cut", "#ff0000", 1, np.isin(path.roles, (Role.CONTOUR, Role.OUTLINE))),
        )
        if settings.format == "nc":
            writer = cuts.writer(name)
            writer.comment(f"{title}, {settings.sheet} mm")
            writer.block(settings.start_block, {})
            cuts.write(writer, k, np.zeros(3))
            text = writer.finish(settings.end_block, {})
        else:
            text = svg(f"{name}: {title}", settings.size, path, pens) if settings.format == "svg" else dxf(path, pens)
        files[folder / f"sheet-{k + 1:0{max(len(str(plan.sheets)), 2)}}.{settings.format}"] = text
    return files | {folder / "guide.html": guide(plan, settings, name)}


def sheets_check(
    plan: SheetsPlan, settings: SheetsSettings, machine: Machine, files: Mapping[Path, bytes]
) -> ProgramCheck:
    """Of the G-code among the files."""
    programs = read_programs({path: text for path, text in files.items() if path.suffix == ".nc"})
    return ProgramCheck(programs, settings.post, machine, settings.rapid_feed, True, np.zeros(3))


def report_sheets(plan: SheetsPlan, settings: SheetsSettings, machine: Machine) -> Report:
    last = plan.sheet(plan.sheets - 1)
    pieces = [
        PieceFigures(
            label=piece.label,
            layer=piece.layer + 1,
            sheet=place.sheet + 1,
            angle=round(math.degrees(place.angle) % 360, 9),
            x=round(place.x, 6),
            y=round(place.y, 6),
            dowels=piece.dowels,
        )
        for piece, place in zip(plan.pieces, plan.places, strict=True)
    ]
    dowels = [
        DowelFigures(
            x=round(x, 6),
            y=round(y, 6),
            first=first + 1,
            last=end + 1,
            length=round((end - first + 1) * settings.thickness, 6),
        )
        for x, y, first, end in plan.dowels
    ]
    return {
        "layers": len(plan),
        "sheets": plan.sheets,
        "utilisation": round(sum(one.shape.area for one in plan.pieces) / (plan.sheets * math.prod(settings.size)), 6),
        "last_sheet_length": round(
            float(last.strokes(last.roles != Role.TRAVEL, 0.01)[0][:, 0].max()) + settings.margin, 2
        ),
        **_cuts(plan, settings).figures(machine),
        "pieces": pieces,
        "dowels": dowels,
        "warnings": list(plan.warnings),
    }


def _cuts(plan: SheetsPlan, settings: SheetsSettings) -> Cuts:
    return cuts_of(plan.path, plan.sheet_starts, settings, settings.score_feed, settings.score_power)
