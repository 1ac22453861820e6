"""The functions that macros call. Each checks all that it can before it changes the document."""

import os
from functools import partial
from pathlib import Path
from typing import Any

import FreeCAD

from lomworkbench import dependencies
from lomworkbench.document import front, job_api, laminate, machines, planning, program, proxies, stock
from lomworkbench.document import job as jobs
from lomworkbench.document.keywords import takes_settings
from lomworkbench.document.parts import bring_up_to_date, picks_in, picks_of
from lomworkbench.document.posting import gcode_of, is_layered, job_meant, posting, posts_a_folder
from lomworkbench.document.properties import write_settings
from lomworkbench.document.sources import Given
from lomworkbench.errors import LomError, fault_lines, refuse_faults
from lomworkbench.figures import Report
from lomworkbench.files import check_folder, check_writable, leftovers, read_bytes, write_whole
from lomworkbench.layers.settings import LayerSettings
from lomworkbench.mill.job.check_settings import CheckSettings
from lomworkbench.operations import DEPOSIT, LAMINATE, SHEETS, LayerOperation
from lomworkbench.progress import Progress


@takes_settings(LAMINATE.settings)
def add_laminate(part: Any, **settings: Any) -> Any:
    """Add a Laminate of a solid, body, link, container, mesh, drawing or image, or of a list of them."""
    return _add(laminate.Laminate(), part, settings)


@takes_settings(SHEETS.settings)
def add_sheets(part: Any, **settings: Any) -> Any:
    """Add Sheets of anything that `add_laminate` takes."""
    return _add(laminate.Sheets(), part, settings)


@takes_settings(DEPOSIT.settings)
def add_deposit(part: Any, **settings: Any) -> Any:
    """Add a Deposit of anything that `add_laminate` takes."""
    return _add(laminate.Deposit(), part, settings)


def open_gcode(path: str | os.PathLike[str], part: Any = None, **settings: Any) -> Any:
    """Add a Program with a copy of a G-code file, and return it. With a part, its cuts are held against that."""
    checked, file, parts = CheckSettings.of(settings), Path(path).expanduser(), [] if part is None else picks_of(part)
    document = parts[0][0].Document if parts else FreeCAD.ActiveDocument
    if document is None:
        raise LomError("There is no document to put the program in. Make one first.")
    dependencies.require()
    from lomworkbench.gcode.words import MAX_BYTES

    text = read_bytes(file, MAX_BYTES)
    bring_up_to_date([root for root, _ in parts])
    front.current.run(program.checker(file.name, text, checked, parts)[1])
    return program.create(document, file.name, text, checked, parts)


def edit(obj: Any, **settings: Any) -> None:
    """Change some of an object's settings. If the result could not be planned, none is changed."""
    if proxies.is_a(obj, program.Program):
        _edit_program(obj, settings)
        return
    if not is_layered(obj):
        job_api.edit(obj, settings)
        return
    checked = laminate.settings_of(obj, settings)
    _try_plan(obj.Proxy.operation, Given.in_object(obj), checked)
    write_settings(obj, type(checked), {name: getattr(checked, name) for name in settings})


def post(obj: Any, path: str | os.PathLike[str], *, force: bool = False, **settings: Any) -> list[Path]:
    """Check an object's G-code, and write it if it has no fault, or with `force`.

    Settings that leave the moves alone, such as `post`, may be given for this once.
    """
    folder = Path(path).expanduser() if posts_a_folder(obj) else None
    if folder:
        check_folder(folder)
    posted = front.current.run(posting(obj, folder or _output(path), settings))
    if not force:
        refuse_faults(posted.verdict.faults, "Mend them, or give force=True to write it all the same.")
    write_whole(posted.files, folder)
    proxies.warn(obj, [*fault_lines(posted.verdict.faults), *posted.verdict.warnings, *leftovers(folder, posted.files)])
    return list(posted.files)


def check(obj: Any, **settings: Any) -> Report:
    """What `lom check` would report of the program that `post` would write."""
    work = gcode_of(obj, settings)

    def measure(progress: Progress) -> Report:
        posted = work(progress)
        return posted.verdict.measure(progress)[0] | {"warnings": posted.report["warnings"]}

    return front.current.run(measure)


def setup_sheet(job: Any, path: str | os.PathLike[str]) -> Path:
    """Write a page of HTML to print and take to the machine."""
    if jobs.job_of(job) is None:
        raise LomError(f"{getattr(job, 'Label', job)} is not a Job.")
    file, work = _output(path), gcode_of(job, {})
    whole, piece = job_meant(job, {}), stock.workpiece_of(jobs.job_of(job).Stock)
    dependencies.require_matplotlib()
    from lomworkbench.mill.job import setup_sheet as sheets

    write_whole({file: front.current.run(lambda tick: sheets.setup_sheet(whole, piece.setup(tick), work(tick).report))})
    return file


def report(obj: Any) -> Report:
    """An object's figures, with the same keys as `lom --report`."""
    if proxies.is_a(obj, program.Program):
        return check(obj)
    if is_layered(obj):
        proxies.require_usable(obj)
        return laminate.report_of(obj.Proxy.operation, obj.Proxy.refresh(obj)[1], laminate.settings_of(obj))
    job = job_meant(obj, {})
    from lomworkbench.mill.job.program import report_job

    return report_job(job)


def compare(obj: Any) -> list[Report]:
    """A Laminate's report under each way of de-cubing, with the `settings` to give to `edit`."""
    return _choices(obj, "compare")


def orient(obj: Any) -> list[Report]:
    """Estimates for a Laminate in other build directions, the best first, with the `settings` to give to `edit`."""
    return _choices(obj, "orient")


def _output(path: str | os.PathLike[str]) -> Path:
    file = Path(path).expanduser()
    check_writable(file)
    if file.suffix.lower() == ".fcstd":
        raise LomError(f"{file.name} is the name of a FreeCAD document. Choose another, such as part.nc.")
    return file


def _edit_program(obj: Any, changes: dict[str, Any]) -> None:
    lines, parts = changes.pop("lines", ()), picks_in(obj.Parts)
    if "part" in changes:
        parts = [] if (part := changes.pop("part")) is None else picks_of(part)
    checked, text = program.settings_of(obj, changes), program.text_of(obj)
    text = program.edited(text, lines) if lines else text
    bring_up_to_date([root for root, _ in parts])
    front.current.run(program.checker(obj.Source, text, checked, parts)[1])
    write_settings(obj, CheckSettings, {name: getattr(checked, name) for name in changes})
    obj.Parts = parts
    if lines:
        program.store(obj, text)


def _add(proxy: laminate.Layered, part: Any, settings: dict[str, Any]) -> Any:
    checked, given = proxy.operation.settings.of(settings), Given.by_user(part)
    _try_plan(proxy.operation, given, checked)
    return laminate.create(proxy, given, checked)


def _try_plan(operation: LayerOperation, given: Given, settings: LayerSettings) -> None:
    """The plan is kept, so the recompute that follows costs nothing more."""
    bring_up_to_date([root for root, _ in given.picks])
    plan = front.current.run(partial(planning.plan, operation, given.source(settings), settings))
    laminate.report_of(operation, plan, settings)


def _choices(obj: Any, name: str) -> list[Report]:
    if not proxies.is_a(obj, laminate.Laminate):
        raise LomError(f"{getattr(obj, 'Label', obj)} is not a Laminate.")
    source = Given.in_object(obj).source(settings := laminate.settings_of(obj))
    from lomworkbench.layers.laminate import choices

    return front.current.run(partial(getattr(choices, name), source, settings, machines.profile("laser")))
