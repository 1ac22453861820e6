"""The text of whatever can be posted, and its check."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from hashlib import sha256
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lomworkbench.document import job as jobs
from lomworkbench.document import laminate, machining, planning, program, proxies, stock
from lomworkbench.document.parts import picks_in
from lomworkbench.errors import LomError
from lomworkbench.figures import Report
from lomworkbench.mill.job.settings import JobSettings
from lomworkbench.progress import Progress
from lomworkbench.settings import declared

if TYPE_CHECKING:
    from lomworkbench.mill.job.program import PlannedJob
    from lomworkbench.verify.check import ProgramCheck, Verdict


@dataclass(frozen=True)
class Posted:
    files: dict[Path, bytes]
    verdict: "Verdict"
    figures: Report

    @property
    def report(self) -> Report:
        return self.verdict.added_to(self.figures)


Work = Callable[[Progress], Posted]
"""It may run on another thread."""


def posting(obj: Any, file: Path, settings: dict[str, Any]) -> Work:
    """`settings` must leave the moves alone."""
    if proxies.is_a(obj, program.Program):
        return _of_program(obj, file, settings)
    for setting in declared(obj.Proxy.operation.settings if is_layered(obj) else JobSettings):
        if setting.replans and setting.name in settings:
            raise LomError(f"'{setting.name}' changes the moves. Set it with lom.edit, and recompute, before posting.")
    return (_of_layers if is_layered(obj) else _of_job)(obj, file, settings)


def gcode_of(obj: Any, settings: dict[str, Any]) -> Work:
    """To check or to play, whatever format it is set to post."""
    return posting(
        obj, Path(f"{getattr(obj, 'Name', '')}.nc"), settings | ({"format": "nc"} if posts_a_folder(obj) else {})
    )


def is_layered(obj: Any) -> bool:
    """Otherwise it is a job, or in one."""
    if not laminate.is_layered(obj) and jobs.job_of(obj) is None:
        raise LomError(f"{getattr(obj, 'Label', obj)} is not a Laminate or the like, nor a Job or anything in one.")
    return laminate.is_layered(obj)


def posts_a_folder(obj: Any) -> bool:
    return laminate.is_layered(obj) and bool(obj.Proxy.operation.to_folder)


def job_meant(obj: Any, settings: dict[str, Any]) -> "PlannedJob":
    """The whole job, or just this operation of it."""
    job, alone = jobs.job_of(obj), proxies.is_a(obj, machining.Operation)
    if alone and not obj.Active:
        raise LomError(f"{obj.Label} is switched off.")
    for one in (obj, job.Axes) if alone and job.Axes else (job,):
        proxies.require_usable(one)
    active = jobs.active_operations(job)
    if not alone:
        return jobs.program_of(job, active, settings)
    return jobs.program_of(job, [obj], settings, [one for one in active[: active.index(obj)] if one.PlanKey])


def _of_layers(obj: Any, file: Path, settings: dict[str, Any]) -> Work:
    operation = obj.Proxy.operation
    checked, engine, machine = laminate.settings_of(obj, settings), operation.engine(), laminate.machine_for(operation)
    proxies.require_usable(obj)
    model, plan = obj.Proxy.refresh(obj)
    key = f"{obj.PlanKey} {checked} {machine}"

    def work(progress: Progress) -> Posted:
        files = engine.post(plan, checked, model.name, file, progress)
        verdict = _checked(files, key, partial(engine.check, plan, checked, machine), progress)
        return Posted(files, verdict, engine.report(plan, checked, machine))

    return work


def _of_job(obj: Any, file: Path, settings: dict[str, Any]) -> Work:
    job, holder = job_meant(obj, settings), jobs.job_of(obj)
    from lomworkbench.mill.job.checking import job_check
    from lomworkbench.mill.job.program import post_job, report_job

    piece, steps = stock.workpiece_of(holder.Stock), [(one.tool, one.settings) for one in (*job.earlier, *job.steps)]
    key = f"{piece.fingerprint} {[one.PlanKey for one in holder.Operations]} {steps} {job.settings} {job.machine}"

    def work(progress: Progress) -> Posted:
        files = post_job(job, file, progress)
        verdict = _checked(files, key, partial(job_check, job, piece.setup(progress)), progress)
        return Posted(files, verdict, report_job(job))

    return work


def _of_program(obj: Any, file: Path, settings: dict[str, Any]) -> Work:
    proxies.require_usable(obj)
    text = program.text_of(obj)
    check = program.checker(obj.Source, text, program.settings_of(obj, settings), picks_in(obj.Parts))[1]
    return lambda progress: Posted({file: text}, verdict := check(progress), verdict.check.figures)


def _checked(
    files: dict[Path, bytes], key: str, check_of: "Callable[[dict[Path, bytes]], ProgramCheck]", progress: Progress
) -> "Verdict":
    key += repr([(path.name, sha256(text).hexdigest()) for path, text in files.items()])
    return planning.verdict(key, lambda tick: check_of(files).run(tick), progress)
