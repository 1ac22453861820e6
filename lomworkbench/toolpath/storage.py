"""Save and load a plan, so that a document opens and draws without planning again."""

from collections.abc import Callable, Mapping
from io import BytesIO
from pathlib import Path
from typing import Any, TypeVar
from zipfile import BadZipFile

import numpy as np

from lomworkbench.toolpath.moves import Toolpath

_PATH_ARRAYS = ("points", "motions", "centres", "roles")

Plan = TypeVar("Plan")


def dump(key: str, path: Toolpath, warnings: tuple[str, ...], more: Mapping[str, Any]) -> bytes:
    """Return a plan as the bytes of an .npz file. `key` identifies the plan, and `more` holds its other arrays."""
    path_arrays = {name: getattr(path, name) for name in _PATH_ARRAYS}
    data = BytesIO()
    np.savez(data, key=key, warnings=np.array(warnings, str), **path_arrays, **more)
    return data.getvalue()


def load(file: Path, key: str, make: Callable[[Toolpath, tuple[str, ...], Mapping[str, Any]], Plan]) -> Plan | None:
    """Read a file that `dump` made, and return what `make` builds from its toolpath, warnings and arrays.

    Return None if the file is damaged or holds another plan. It is only a cache, so nothing is lost.
    """
    try:
        with np.load(file, allow_pickle=False) as arrays:
            if str(arrays["key"]) != key:
                return None
            path = Toolpath(*(arrays[name] for name in _PATH_ARRAYS))
            warnings = tuple(arrays["warnings"].tolist())
            return make(path, warnings, arrays)
    except (OSError, ValueError, KeyError, EOFError, BadZipFile):
        return None
