import re

import numpy as np
import Part
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lomworkbench.errors import LomError
from lomworkbench.gcode.settings import ProgramSettings
from lomworkbench.gcode.writer import Writer
from lomworkbench.layers.laminate.settings import LaminateSettings
from lomworkbench.model.model import Model
from lomworkbench.model.solids.part_body import PartBody
from lomworkbench.settings import declared
from lomworkbench.toolpath.moves import Toolpath
from tests.support.interpreter import interpret
from tests.support.jobs import program_for, steps_for
from tests.support.solids import Vector, box, cylinder, part_model

TWO_SHAPES = part_model(box(10, 10, 3), cylinder(4, 3, (30, 5, 0)))
GRBL_CODES = {"G0", "G1", "G2", "G3", "G17", "G20", "G21", "G90", "G94", "M0", "M2", "M3", "M4", "M5"}


def assert_grbl_accepts(program):
    """GRBL 1.1's rules, on the digits as written and in its single precision."""
    here, mm = np.zeros(2, np.float32), np.float32(1)
    for line in program.decode("ascii").splitlines():
        assert len(line) < 80
        assert not set(line) & set("!?~%")
        code = re.sub(r"\([^()]*\)", "", line).split()
        assert {word for word in code if word[0] in "GM"} <= GRBL_CODES
        words = {word[0]: np.float32(word[1:]) for word in code}
        mm = np.float32(25.4) if "G20" in code else mm
        if "X" in words:
            there = mm * np.array([words["X"], words["Y"]])
            if "I" in words:
                offset = mm * np.array([words["I"], words["J"]])
                assert abs(np.hypot(*offset) - np.hypot(*(there - here - offset))) <= 0.005
                assert (there != here).any()
            here = there


@pytest.mark.parametrize("units", ["mm", "inch"])
def test_both_dialects_make_the_same_moves_and_grbl_would_accept_its_own(units):
    model = part_model(Part.makeTorus(10, 3, Vector(700, -500, 0), Vector(0, 1, 1)))
    grbl, linuxcnc = (program_for(model, kerf=0.2, units=units, post=post) for post in ("grbl", "linuxcnc"))
    assert_grbl_accepts(grbl)
    assert grbl.count(b"\nG3 ") > 100
    for one, other in zip(interpret(grbl), interpret(linuxcnc), strict=True):
        assert np.array_equal(one.trace, other.trace)
    assert b"G64 P" in linuxcnc


@given(
    st.floats(-1.5, 3.3).map(lambda power: 10**power),
    st.floats(-9, 0.6).map(lambda power: 10**power),
    st.sampled_from([1, -1]),
    st.sampled_from(["mm", "inch"]),
)
def test_any_arc_is_written_so_that_it_keeps_its_length(radius, sweep, turn, units):
    writer = Writer(ProgramSettings(units=units))
    writer.beam_moves(arc(radius, turn * sweep), np.full(2, 600.0), np.full(2, 500.0), "M3")
    program = writer.finish("", {})
    assert_grbl_accepts(program)
    length = sum(step.length for step in interpret(program) if step.kind != "rapid")
    assert length == pytest.approx(radius * sweep, abs=0.012 if units == "inch" else 0.001, rel=1e-5)


def arc(radius, sweep):
    ends = [(7 + radius * np.cos(angle), 3 + radius * np.sin(angle), 0) for angle in (1, 1 + sweep)]
    motions = np.array([0, 3 if sweep > 0 else 2], np.uint8)
    return Toolpath(np.array([(0, 0, 0), *ends]), motions, np.full((2, 2), (7.0, 3.0)), np.array([0, 1], np.uint8))


@pytest.mark.parametrize(("radius", "sweep"), [(5, 2 * np.pi - 1e-6), (0.001, 3), (1e6, 1e-3)])
def test_an_arc_that_could_be_misread_is_refused(radius, sweep):
    with pytest.raises(LomError, match=r"misread|from the origin"):
        Writer(ProgramSettings()).beam_moves(arc(radius, sweep), np.ones(2), np.ones(2), "M3")


@pytest.mark.parametrize("units", ["mm", "inch"])
@pytest.mark.parametrize("mode", ["M3", "M4"])
def test_the_beam_is_on_for_cuts_alone_each_with_its_own_feed_and_power(mode, units):
    laser = {"feed": 700, "power": 90, "hatch_feed": 2100, "hatch_power": 40, "full_power": 255}
    steps = steps_for(TWO_SHAPES, laser_mode=mode, units=units, **laser)
    assert {step.beam for step in steps if step.kind in ("rapid", "pause")} == {"M5"}
    burns = {(step.beam, round(step.feed), step.power) for step in steps if step.kind in ("line", "arc")}
    assert burns == {(mode, 700, 229.5), (mode, 2100, 102)}


@pytest.mark.parametrize(("origin", "home"), [("corner", (0, 0, 0)), ("centre", (-10, -15, 0)), ("model", (-4, -3, 3))])
def test_a_layer_change_goes_home_rises_one_sheet_and_pauses(origin, home):
    steps = steps_for(part_model(box(10, 20, 6, (1, 2, 3))), thickness=2, origin=origin)
    pauses = [step.trace[0] for step in steps if step.kind == "pause"]
    assert np.array(pauses) == pytest.approx(np.array([(0, 0, 4), (0, 0, 6)]) + home)
    assert {(step.layer, step.trace[0, 2] - home[2]) for step in steps if step.kind == "line"} == {
        (1, 2),
        (2, 4),
        (3, 6),
    }


def test_blocks_are_filled_in_and_cannot_leave_the_machine_in_another_mode():
    blocks = {
        "start_block": "M8",
        "layer_block": "(sheet {layer} of {layers})\nG91 G0 Z-{thickness}",
        "end_block": "M9",
    }
    program = program_for(TWO_SHAPES, **blocks)
    assert b"(sheet 3 of 3)\nG91 G0 Z-1\n" in program
    ours, usual = (
        [step for step in steps if step.kind == "line"] for steps in (interpret(program), steps_for(TWO_SHAPES))
    )
    for one, other in zip(ours, usual, strict=True):
        assert np.array_equal(one.trace[:, :2], other.trace[:, :2])
        assert one.trace[0, 2] == 1 - one.layer


@pytest.mark.parametrize(
    ("block", "cause"),
    [
        ("m03 s100\ng00x5", "line 2.*beam on"),
        ("M4\nM0", "beam on"),
        ("M30", "end the program"),
        ("G20", "units"),
        ("G0 Z{height}", "placeholder"),
        ("G0 Z{z", "placeholder"),
        ("(next sheet!)", "cannot take"),
        ("(แผ่น)", "cannot take"),
        ("(open", "comment"),
        ("%", "end of a file"),
        ("M0 " * 30, "longer"),
        ("G0 Zz", "is not G-code"),
    ],
)
def test_a_block_that_would_do_harm_is_refused(block, cause):
    (label,) = (setting.label for setting in declared(LaminateSettings) if setting.name == "layer_block")
    with pytest.raises(LomError, match=f"{label}.*{cause}"):
        LaminateSettings(layer_block=block)


@pytest.mark.parametrize("label", ["a (b) 50%\nM3 S1000", "ชิ้นงาน", "layer 9 z=4", "MSG,stop!", "x" * 300])
def test_no_label_changes_the_program(label):
    plain, labelled = (program_for(Model([PartBody(name, box(5, 5, 1))])) for name in ("plain", label))
    assert_grbl_accepts(labelled)
    assert interpret(labelled)[-1].layer == 1
    assert sum(a != b for a, b in zip(plain.splitlines(), labelled.splitlines(), strict=True)) == 1
