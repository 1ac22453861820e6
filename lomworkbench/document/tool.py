"""A job's Tool. Saved documents name this module and its class."""

import re
from typing import Any

from lomworkbench.document import front, proxies
from lomworkbench.document.properties import read_settings, read_values
from lomworkbench.errors import LomError
from lomworkbench.mill.tools import tool as tools

_OUR_LABEL = re.compile(r"[\d.]+ mm \w+ \(T\d+\)\d*")


class Tool(proxies.Computed):
    settings = tools.Tool

    def refresh(self, obj: Any) -> None:
        label = _label(tool_of(obj))
        if _OUR_LABEL.fullmatch(obj.Label) and not obj.Label.startswith(label):
            obj.Label = label


def create(job: Any, tool: tools.Tool) -> Any:
    obj = proxies.new_object(job.Document, "App::FeaturePython", "Tool", Tool(), (), tool)
    obj.Label, job.Tools = _label(tool), [*job.Tools, obj]
    proxies.put_beside(job, obj)
    front.current.dress(obj)
    return obj


def tool_of(obj: Any, changes: dict[str, Any] | None = None) -> tools.Tool:
    if not proxies.is_a(obj, Tool):
        raise LomError("The operation has no tool. Edit it and choose one.")
    proxies.check_version(obj)
    return read_settings(obj, tools.Tool, changes)


def values_of(obj: Any) -> dict[str, Any]:
    """Its settings, not yet checked."""
    return read_values(obj, tools.Tool)


def free_number(job: Any) -> int:
    return max((int(one.Number) for one in job.Tools), default=0) + 1


def _label(tool: tools.Tool) -> str:
    """It does not end in a digit, since FreeCAD would count that up to tell two labels apart."""
    return f"{tool.diameter:g} mm {tool.kind} (T{tool.number})"
