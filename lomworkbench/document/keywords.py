"""Give the macro functions that take settings a real signature, for `help` and for completion in the console."""

from collections.abc import Callable, Sequence
from inspect import Parameter, cleandoc, signature
from typing import Any, TypeVar

from lomworkbench.settings import Setting, Settings, declared

Function = TypeVar("Function", bound=Callable[..., Any])


def takes_settings(settings: type[Settings], more: Sequence[Setting] = ()) -> Callable[[Function], Function]:
    """List the settings in place of a function's `**settings`, in its signature and in its docstring."""

    def describe(function: Function) -> Function:
        keywords = (*more, *declared(settings))
        plain = signature(function)
        parameters = [parameter for parameter in plain.parameters.values() if parameter.kind != Parameter.VAR_KEYWORD]
        parameters += [Parameter(keyword.name, Parameter.KEYWORD_ONLY, default=keyword.default) for keyword in keywords]
        lines = [f"{keyword.name}: {keyword.help}" for keyword in keywords]
        function.__signature__ = plain.replace(parameters=parameters)  # type: ignore[attr-defined]
        function.__doc__ = "\n".join((cleandoc(function.__doc__ or ""), "", *lines))
        return function

    return describe
