"""Words that the user reads go through `tr`, so that they can be translated. The engine knows nothing of Qt."""

from collections.abc import Callable

_translator: Callable[[str], str] = str


def use_translator(translator: Callable[[str], str]) -> None:
    """The window calls this at start-up. Without it, everything is in English."""
    global _translator
    _translator = translator


def tr(text: str, /, **values: object) -> str:
    """Translate a whole sentence or label, and then fill in its named fields, as in `tr("{count} layers", count=3)`.

    Give the text as one literal. A sentence that is joined from pieces cannot be translated.
    """
    translated = _translator(text)
    return translated.format(**values) if values else translated


def tr_count(count: int, singular: str, plural: str, /, **values: object) -> str:
    """One of two texts, by a count that either may show as `{count}`."""
    return tr(singular if count == 1 else plural, count=count, **values)
