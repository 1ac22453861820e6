"""Read files with a clear refusal, and write them whole or not at all."""

import json
import os
import re
import shutil
from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any
from uuid import uuid4

from lomworkbench.errors import LomError

MAX_JSON = 10_000_000


def read_bytes(path: Path, most: int) -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise LomError(f"Cannot read {path}: it is not an ordinary file.")
        if path.stat().st_size > most:
            raise LomError(f"{path.name} is larger than the limit of {most // 10**6:,} MB.")
        return path.read_bytes()
    except (OSError, ValueError) as error:
        raise LomError(f"Cannot read {path}: {getattr(error, 'strerror', error)}.") from error


def read_json(path: Path, what: str) -> dict[str, Any]:
    """An object, in any encoding that an editor saves. `what` says what it ought to be."""
    data = read_bytes(path, MAX_JSON)
    try:
        try:
            found = json.loads(data)
        except UnicodeDecodeError:
            found = json.loads(data.decode("cp1252", "replace"))
    except (ValueError, RecursionError) as error:
        raise LomError(f"{path.name} is damaged: it is not JSON ({error}).") from error
    if not isinstance(found, dict):
        raise LomError(f"{path.name} is not {what}.")
    return found


def check_writable(path: Path) -> None:
    """Refuse at once what would otherwise be refused after long work."""
    try:
        if path.is_dir():
            reason = "it is a folder"
        elif not path.parent.is_dir():
            reason = f"there is no folder {path.parent}"
        elif path.exists() and not path.is_file():
            reason = "it is not an ordinary file"
        elif not os.access(path.parent, os.W_OK) or (path.exists() and not os.access(path, os.W_OK)):
            reason = "permission is denied"
        else:
            return
    except (OSError, ValueError) as error:
        reason = str(getattr(error, "strerror", error))
    raise LomError(f"Cannot write {path}: {reason}. Choose another place.")


def check_folder(path: Path) -> None:
    """Likewise for a folder, which need not be there yet."""
    if os.path.isfile(path):  # noqa: PTH113
        raise LomError(f"Cannot write into {path}: it is a file. Give a folder.")
    check_writable(path / "any file" if os.path.isdir(path) else path)  # noqa: PTH112


def leftovers(folder: Path | None, written: Collection[Path]) -> list[str]:
    """A warning if the folder holds more of a numbered series than is written now, as from a longer job."""
    series = {re.sub(r"\d+", "0", path.name) for path in written}
    old = sorted(
        one.name
        for one in (folder.glob("*") if folder else ())
        if one not in written and re.sub(r"\d+", "0", one.name) in series
    )
    return [f"The folder also holds {', '.join(old)}, from another job. Do not cut those."] * bool(old)


def write_whole(contents: Mapping[Path, bytes], folder: Path | None = None) -> None:
    """Write each file beside its place, and move them all into place only once all are written.

    `folder` is made first if it is not there.
    """
    drafts: dict[Path, Path] = {}
    try:
        if path := folder:
            path.mkdir(exist_ok=True)
        for given, data in contents.items():
            check_writable(given)
            path = given.resolve()
            drafts[path] = path.with_name(f".lom-{uuid4().hex}.tmp")
            with drafts[path].open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if path.exists():
                shutil.copymode(path, drafts[path])
        _move_into_place(drafts)
    except OSError as error:
        raise LomError(f"Cannot write {path}: {error.strerror}. Choose another place.") from error
    finally:
        for draft in drafts.values():
            if draft.exists():
                draft.unlink()


def _move_into_place(drafts: Mapping[Path, Path]) -> None:
    """All of the drafts or none. The old files are moved aside first, so that they can be put back."""
    set_aside: dict[Path, Path] = {}
    placed = []
    try:
        for path, draft in drafts.items():
            if len(drafts) > 1 and path.exists():
                set_aside[path] = path.replace(draft.with_suffix(".old"))
        for path, draft in drafts.items():
            placed.append(draft.replace(path))
    except OSError as error:
        for new in placed:
            new.unlink()
        for place, old in set_aside.items():
            old.replace(place)
        raise LomError(
            f"Cannot replace {path}: {error.strerror}. No file is changed. If another program has it open, close that."
        ) from error
    for old in set_aside.values():
        with suppress(OSError):  # the new files are whole, so this is no reason to fail
            old.unlink()
