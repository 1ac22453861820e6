"""Every sentence that the user reads goes through translation, whole and with the fields that it needs."""

import ast
import re
import string

import pytest

from lomworkbench import translation
from lomworkbench.errors import LomError
from lomworkbench.layers.laminate.settings import LaminateSettings
from lomworkbench.translation import tr, tr_count
from tests.support.launch import ROOT

PACKAGE = ROOT / "lomworkbench"
SOURCES = sorted(PACKAGE.rglob("*.py"))
FOLDERS = sorted({path.relative_to(PACKAGE).parts[0].removesuffix(".py") for path in SOURCES})


def called_name(node):
    return getattr(node.func, "id", getattr(node.func, "attr", "")) if isinstance(node, ast.Call) else ""


def is_text(node):
    return isinstance(node, ast.JoinedStr) or (isinstance(node, ast.Constant) and isinstance(node.value, str))


def is_sentence(node):
    pieces = node.values if isinstance(node, ast.JoinedStr) else [node]
    words = "".join(piece.value if isinstance(piece, ast.Constant) else "X" for piece in pieces)
    return bool(re.search(r"[a-z]{2,} [a-z]{2,}", words)) and words.rstrip().endswith((".", "?"))


def fields_of(template):
    return {re.split(r"[.\[]", name)[0] for _, name, _, _ in string.Formatter().parse(template) if name is not None}


def template_faults(call):
    """What is wrong with one call of `tr` or `tr_count`."""
    is_counted = called_name(call) == "tr_count"
    templates = call.args[1:3] if is_counted else call.args[:1]
    if any(isinstance(template, ast.JoinedStr | ast.BinOp) for template in templates):
        return ["the text is built before it is translated"]
    given = {keyword.arg for keyword in call.keywords}
    if None in given or not all(isinstance(template, ast.Constant) for template in templates):
        return []
    needed = set().union(*(fields_of(template.value) for template in templates)) - ({"count"} if is_counted else set())
    return [] if needed == given else [f"the text has the fields {sorted(needed)}, and is given {sorted(given)}"]


def faults_in(source):
    """Line numbers, with what is wrong there."""
    found = []
    for node in ast.walk(ast.parse(source)):
        name = called_name(node)
        if name in ("tr", "tr_count"):
            found += [(node.lineno, fault) for fault in template_faults(node)]
        elif name == "LomError" and node.args and is_text(node.args[0]):
            found.append((node.lineno, "the error is not translated"))
        elif name == "append" and node.args and is_text(node.args[0]) and is_sentence(node.args[0]):
            found.append((node.lineno, "the warning is not translated"))
        elif isinstance(node, ast.JoinedStr) and is_sentence(node):
            found.append((node.lineno, "a sentence in an f-string cannot be translated"))
    return found


@pytest.mark.parametrize("folder", FOLDERS)
def test_sentences_go_through_translation(folder):
    found = [
        f"{path.relative_to(ROOT)}:{line}: {fault}"
        for path in SOURCES
        if path.relative_to(PACKAGE).parts[0].removesuffix(".py") == folder
        for line, fault in faults_in(path.read_text(encoding="utf-8"))
    ]
    assert not found, "\n".join(found)


@pytest.mark.parametrize(
    "source",
    [
        'LomError("The part is empty.")',
        'warnings.append("The part is not closed.")',
        'warning = f"The gap of {gap} mm is closed."',
        'tr(f"Layer {layer}")',
        'tr("Layer {layer}")',
        'tr("Layer {layer}", sheet=1)',
        'tr_count(2, "One hole", "{count} holes of {size} mm")',
    ],
)
def test_the_search_finds_what_it_looks_for(source):
    assert faults_in(source)


def test_the_translator_gets_the_text_before_its_fields_are_filled(monkeypatch):
    french = {"{count} layers": "{count} couches", "One layer": "Une couche", "Tool {tool}": "Outil {tool}"}
    monkeypatch.setattr(translation, "_translator", french.get)
    assert tr("Tool {tool}", tool="{6}") == "Outil {6}"
    assert [tr_count(count, "One layer", "{count} layers") for count in (1, 3)] == ["Une couche", "3 couches"]


def test_an_error_reaches_the_user_translated(monkeypatch):
    monkeypatch.setattr(translation, "_translator", lambda text: f"<<{text}>>")
    with pytest.raises(LomError, match=r"^<<.*<<Sheet thickness>>.*>>$"):
        LaminateSettings(thickness=-1)
