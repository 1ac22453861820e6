"""Give the macro functions that take settings a real signature, for `help` and for completion in the console."""

from collections.abc import Callable, Sequence
from inspect import Parameter, cleandoc, signature
from typing import Any, TypeVar

from lomworkbench.settings import Setting, Settings, declared

Function = TypeVar("Function", bound=Callable[..., Any])


def takes_settings(settings: type[Settings], more: Sequence[Setting] = ()) -> Callable[[Function], Function]:
    """Return a decorator that lists the settings in a function's docstring, and in its signature as keywords.

    They replace `**settings` there. `more` are further keywords, which are listed first.
    """

    def describe(function: Function) -> Function:
        keywords = (*more, *declared(settings))
        original = signature(function)
        parameters = [
            parameter for parameter in original.parameters.values() if parameter.kind != Parameter.VAR_KEYWORD
        ]
        parameters += [Parameter(keyword.name, Parameter.KEYWORD_ONLY, default=keyword.default) for keyword in keywords]
        function.__signature__ = original.replace(parameters=parameters)  # type: ignore[attr-defined]

        description = cleandoc(function.__doc__ or "")
        help_lines = [f"{keyword.name}: {keyword.help}" for keyword in keywords]
        function.__doc__ = "\n".join((description, "", *help_lines))
        return function

    return describe
