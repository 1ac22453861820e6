"""The example operation in docs/development.md is real: with its row added, both fronts have it."""

import inspect
import re
import shlex
import sys
from pathlib import Path
from types import ModuleType

import FreeCAD
import numpy as np
import Part
import pytest
import shapely
from click.testing import CliRunner

import lomworkbench as lom
from lomworkbench.cli.milling import milling_command
from lomworkbench.operations import MILL_OPERATIONS
from tests.support.interpreter import interpret
from tests.support.launch import ROOT

PAGE = (ROOT / "docs/development.md").read_text(encoding="utf-8")


def code_block(language):
    return re.search(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)[1]


@pytest.fixture
def skim(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    module = ModuleType("lomworkbench.mill.operations.skim")
    monkeypatch.setitem(sys.modules, module.__name__, module)
    exec(code_block("python"), vars(module))
    monkeypatch.setitem(MILL_OPERATIONS, "skim", module.SKIM)
    return module.SKIM


def assert_skims_the_block(file):
    """A 6 mm cutter, 1 mm below the program's zero, sweeps the whole 40 x 20 mm top."""
    steps = interpret(Path(file).read_bytes())
    assert min(step.trace[:, 2].min() for step in steps if step.kind in ("line", "rapid")) == pytest.approx(-1)
    rows = [step.trace[:, :2] for step in steps if step.kind == "line" and np.allclose(step.trace[:, 2], -1)]
    assert shapely.MultiLineString(rows).buffer(3).contains(shapely.box(0, 0, 40, 20))


def test_the_subcommand_follows_from_the_row(skim):
    Part.makeBox(40, 20, 10).exportStep("block.step")
    arguments = [*shlex.split(code_block("sh"))[2:], "--post", "linuxcnc"]
    done = CliRunner().invoke(milling_command(skim), arguments, catch_exceptions=False)
    assert done.exit_code == 0, done.stderr
    assert_skims_the_block("skim.nc")
    too_deep = CliRunner().invoke(milling_command(skim), [*arguments, "--depth", "3"])
    assert "would cut into the part" in too_deep.stderr


def test_the_macro_function_follows_from_the_row(skim):
    assert inspect.signature(lom.add_skim).parameters["depth"].default == 0.5
    assert skim.summary in lom.add_skim.__doc__
    doc = FreeCAD.newDocument()
    try:
        block = doc.addObject("Part::Feature", "Block")
        block.Shape = Part.makeBox(40, 20, 10)
        job = lom.add_job(block, stock_top=2, post="linuxcnc")
        operation = lom.add_skim(job, depth=1)
        doc.recompute()
        assert operation.Depth.Value == 1
        lom.post(job, "skim.nc")
    finally:
        FreeCAD.closeDocument(doc.Name)
    assert_skims_the_block("skim.nc")
