"""A G-code program that was opened from a file. Saved documents name this module and its class."""

from collections.abc import Callable, Sequence
from difflib import SequenceMatcher
from functools import partial
from hashlib import sha256
from itertools import takewhile
from operator import eq
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lomworkbench import dependencies, units
from lomworkbench.document import front, included, machines, planning, proxies, watcher
from lomworkbench.document.parts import Pick, model_of, picks_in
from lomworkbench.document.properties import HIDDEN, read_settings
from lomworkbench.document.proxies import INTERNAL, RESULT, Computed
from lomworkbench.errors import LomError, fault_lines
from lomworkbench.mill.job.check_settings import CheckSettings
from lomworkbench.progress import Progress

if TYPE_CHECKING:
    from lomworkbench.verify.check import Verdict

_PROPERTIES = (
    ("App::PropertyLinkSubListGlobal", "Parts", "Base", "What it is held against, if anything.", 0),
    ("App::PropertyString", "Source", "Base", "The name of the file that it was read from.", RESULT),
    ("App::PropertyFileIncluded", "Text", "Base", "The program itself.", HIDDEN),
    ("App::PropertyLength", "CutLength", "Result", "The length moved at feed.", RESULT),
    ("App::PropertyLength", "AirLength", "Result", "The length moved at rapid.", RESULT),
    ("App::PropertyString", "Time", "Result", "The estimated time.", RESULT),
    ("App::PropertyStringList", "Faults", "Result", "What its check found.", RESULT),
    ("App::PropertyString", "Key", "Base", "What was checked; empty after a failure.", INTERNAL),
    proxies.WARNINGS,
    proxies.CONTAINERS,
)

MOST_COMPARED = 5000
"""Lines, when looking for the least change."""

Change = tuple[int, int, str]
"""The first and the last of some lines, counted from 1, and the whole lines that take their place."""


class Program(Computed):
    settings = CheckSettings

    def refresh(self, obj: Any) -> "Verdict":
        key, work = checker(obj.Source, text_of(obj), settings_of(obj), picks_in(obj.Parts))
        verdict = front.current.run(work)
        figures = verdict.check.figures
        obj.CutLength, obj.AirLength = figures["cut_length"], figures["air_length"]
        results = {"Time": units.duration(figures["seconds"]), "Containers": watcher.container_names(obj)}
        proxies.set_changed(obj, results | {"Faults": fault_lines(verdict.faults), "Warnings": verdict.warnings})
        proxies.set_changed(obj, {"Key": key})
        return verdict

    def clear(self, obj: Any) -> None:
        obj.CutLength, obj.AirLength, obj.Time, obj.Faults, obj.Warnings, obj.Key = 0, 0, "", [], [], ""


def checker(
    name: str, text: bytes, settings: CheckSettings, parts: Sequence[Pick]
) -> "tuple[str, Callable[[Progress], Verdict]]":
    """A key, and work that may run on another thread."""
    dependencies.require()
    from lomworkbench.mill.job.checking import program_check

    model, profiles = model_of(parts) if parts else None, {one: machines.profile(one) for one in machines.PROCESSES}
    key = sha256(text + f"{name} {settings} {model and model.fingerprint} {profiles}".encode()).hexdigest()

    def make(progress: Progress) -> "Verdict":
        return program_check(name, text, settings, profiles, model, progress).run(progress)

    return key, partial(planning.verdict, key, make)


def create(document: Any, name: str, text: bytes, settings: CheckSettings, parts: list[Pick]) -> Any:
    obj = proxies.new_object(document, "App::FeaturePython", "Program", Program(), _PROPERTIES, settings)
    obj.Label, obj.Source, obj.Parts = name, name, parts
    store(obj, text)
    front.current.dress(obj)
    return obj


def store(obj: Any, text: bytes) -> None:
    included.store(obj, "Text", text)


def text_of(obj: Any) -> bytes:
    try:
        return Path(obj.Text).read_bytes()
    except OSError as error:
        raise LomError(f"The text of {obj.Label} is missing from the document. Open its file again.") from error


def edited(text: bytes, changes: Sequence[Change]) -> bytes:
    """Each change counts lines in the text as it was. With a last line before its first, it only inserts."""
    from lomworkbench.gcode.words import plain_text

    lines = plain_text(text).splitlines(keepends=True)
    limit = len(lines)
    for first, last, new in sorted(changes, reverse=True):
        if not 0 < first <= last + 1 <= limit + 1:
            raise LomError(f"Lines {first} to {last} are not in the program, or are changed twice.")
        lines[first - 1 : last], limit = [line + b"\n" for line in new.encode().splitlines()], first - 1
    return b"".join(lines)


def changes_between(old: bytes, new: bytes) -> list[Change]:
    """What `edited` takes to make one text of the other."""
    before, after = old.splitlines(keepends=True), new.splitlines(keepends=True)
    first = sum(takewhile(bool, map(eq, before, after)))
    same = sum(takewhile(bool, map(eq, before[first:][::-1], after[first:][::-1])))
    before, after = before[first : len(before) - same], after[first : len(after) - same]
    if len(before) == len(after):
        spans = [(k, k + 1, k, k + 1) for k in range(len(before)) if before[k] != after[k]]
    elif len(before) <= MOST_COMPARED:
        spans = [span[1:] for span in SequenceMatcher(None, before, after).get_opcodes() if span[0] != "equal"]
    else:
        spans = [(0, len(before), 0, len(after))]
    return [(first + a + 1, first + b, b"".join(after[c:d]).decode(errors="replace")) for a, b, c, d in spans]


def settings_of(obj: Any, changes: dict[str, Any] | None = None) -> CheckSettings:
    proxies.check_version(obj)
    return read_settings(obj, CheckSettings, changes)
