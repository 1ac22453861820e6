"""Deposit programs, read by a few lines of their own or by rs274."""

import math
import re

import numpy as np
import Part
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from lomworkbench.errors import LomError
from lomworkbench.gcode.machine import Machine
from lomworkbench.geometry.planar.hatching import hatch
from lomworkbench.layers.deposit.plan import plan_deposit
from lomworkbench.layers.deposit.program import post_deposit, report_deposit
from lomworkbench.layers.deposit.settings import DepositSettings
from lomworkbench.layers.stacked import stack_check
from lomworkbench.progress import silent
from tests.support.interpreter import cuts, interpret
from tests.support.solids import Vector, box, cylinder, part_model, prism, regions, star

BLOCK = box(20, 15, 3)
PLATE = box(30, 20, 1.2).cut(cylinder(4, 2, (9, 10, 0))).cut(box(5, 9, 2, (19, 5, 0)))
FILAMENT = math.pi * 1.75**2 / 4


def deposited(shape, **values):
    own = DepositSettings(**({"origin": "model"} | values))
    plan = plan_deposit(part_model(shape), own)
    return post_deposit(plan, own, "part"), report_deposit(plan, own, Machine())


def feeding(program):
    """For each line that moves: its code, whether the head moves, and how far the filament does."""
    found, fed = [], 0.0
    for code, words in re.findall(r"^(G\d+) (.*)$", program.decode(), re.MULTILINE):
        to = float(words.partition("E")[2].split()[0]) if "E" in words else fed
        found += [(code, "X" in words or "Z" in words, to - fed)] if code != "G92" else []
        fed = to
    return found


@pytest.mark.parametrize("shape", [BLOCK, PLATE, prism(star(5, 20, 9), 1.2)], ids=["block", "plate", "star"])
@pytest.mark.parametrize("values", [{}, {"thickness": 0.6, "hatch": 1.0}, {"angle": 0, "hatch": 0.7, "thickness": 0.3}])
def test_the_volume_is_the_parts(shape, values):
    program, report = deposited(shape, post="marlin", **values)
    volume = FILAMENT * sum(fed for _, moves, fed in feeding(program) if moves)
    assert volume == pytest.approx(shape.Volume, rel=0.015)
    assert report["volume"] == pytest.approx(volume, rel=1e-3)
    flowing = [step for step in interpret(deposited(shape, post="linuxcnc", **values)[0]) if step.beam == "M3"]
    bead, height = values.get("hatch", 0.4), values.get("thickness", 0.2)
    # Along an edge that is parallel to the rows, an even flow cannot make up for a last row that does not fit.
    laid = sum(step.length for step in flowing) * bead * height
    assert laid == pytest.approx(shape.Volume, rel=0.05 if (shape, values.get("angle")) == (PLATE, 0) else 0.03)
    assert report["warnings"] == []


def test_beads_keep_half_their_width_from_every_edge_and_the_fill_turns():
    steps = interpret(deposited(PLATE, hatch=0.8, thickness=0.4, angle=30)[0])
    section = shapely.box(0, 0, 30, 20) - shapely.Point(9, 10).buffer(4, 256) - shapely.box(19, 5, 24, 14)
    assert not [step for step in steps if step.kind == "rapid" and step.beam != "M5"]
    for layer in (1, 2, 3):
        laid = cuts(steps, layer)
        assert section.contains(laid)
        assert laid.distance(section.boundary) == pytest.approx(0.4, abs=0.01)
        assert laid.buffer(1.0).contains(section)
        assert {round(step.trace[-1, 2], 4) for step in steps if step.layer == layer and step.beam == "M3"} == {
            round(0.4 * layer, 4)
        }
        ends = np.array([line.coords for line in laid.geoms if len(line.coords) == 2 and line.length > 1])
        way = np.exp(1j * np.radians(30 + 90 * (layer - 1)))
        turned = (ends @ [1, 1j]) / way
        rows = np.unique(turned[np.abs(np.diff(turned.imag)[:, 0]) < 1e-3, 0].imag.round(2))
        assert np.median(np.diff(rows)) == pytest.approx(0.8, abs=0.011)


def test_marlin_heats_retracts_and_cools():
    program = deposited(PLATE, post="marlin", nozzle_temperature=215, bed_temperature=0, retraction=2)[0]
    lines, moves = program.decode().splitlines(), feeding(program)
    assert lines.index("M109 S215") < lines.index("G92 E0") < lines.index("M104 S0")
    assert not [line for line in lines if line.startswith("M190")]
    assert all(fed == 0 if code == "G0" else fed >= 0 for code, head, fed in moves if head)
    alone = [fed for _, head, fed in moves if not head and fed]
    assert alone == pytest.approx([-2, 2] * (len(alone) // 2) + [-2])
    here, is_back = 0j, False
    for line, (code, head, fed) in zip((one for one in lines if re.match("G[0-3] |G28 ", one)), moves, strict=True):
        is_back = is_back if head or not fed else fed < 0
        if place := re.search(r"X(\S+) Y(\S+)", line):
            here, last = complex(*map(float, place.groups())), here
            assert is_back == (code == "G0") or (code == "G0" and (abs(here - last) < 1 or not last))


@pytest.mark.parametrize("post", ["marlin", "grbl", "linuxcnc", "fanuc", "mach3"])
def test_its_own_check_finds_nothing(post):
    own = DepositSettings(post=post)
    plan = plan_deposit(part_model(PLATE), own)
    verdict = stack_check(plan, own, Machine(), {"a": post_deposit(plan, own, "a")}).run(silent)
    assert (verdict.faults, verdict.warnings) == ([], [])


def test_other_codes_switch_the_flow():
    steps = interpret(deposited(BLOCK, post="linuxcnc", flow_on="M8\nG4 P0.1", flow_off="M9", thickness=1)[0])
    assert {(step.kind, step.coolant) for step in steps} == {("rapid", "off"), ("dwell", "flood"), ("line", "flood")}


def test_a_sparse_fill_has_solid_skins():
    steps = interpret(deposited(box(30, 30, 2), bead=0.4, hatch=3, skin=2)[0])
    shares = [cuts(steps, layer).length * 0.4 / 900 for layer in range(1, 11)]
    assert [round(share) for share in shares] == [1, 1, 0, 0, 0, 0, 0, 0, 1, 1]
    assert 0.2 < shares[4] < 0.3


def test_the_first_overhang_is_named():
    table = box(4, 4, 2, (8, 8, 0)).fuse(box(20, 20, 1, (0, 0, 2)))
    (warning,) = deposited(table, thickness=0.25)[1]["warnings"]
    assert re.match(r"Layer 9, at .* overhang", warning)
    assert deposited(Part.makeCone(3, 7, 4))[1]["warnings"] == []
    assert deposited(Part.makeCone(3, 9, 4))[1]["warnings"][0].startswith("Layer 2,")


def test_an_overhang_is_placed_in_the_model_however_that_is_turned_and_scaled():
    post, arm = box(4, 2, 2, (100, 50, 20)), box(1, 8, 2, (103, 52, 20))
    (warning,) = deposited(post.fuse(arm), thickness=0.25, direction="x", scale=2)[1]["warnings"]
    place = re.match(r"Layer 25, at \((.*?)\) in the model, has an overhang", warning)[1]
    assert arm.isInside(Vector(*map(float, place.split(","))), 1e-6, False)


@pytest.mark.parametrize(
    "thin",
    [box(6, 0.3, 1, (10, 4, 1)), box(0.5, 0.3, 1, (10, 4, 1)).fuse(box(5, 5, 1, (10.5, 2, 1)))],
    ids=["fin", "neck"],
)
def test_a_wall_thinner_than_the_bead_is_named(thin):
    warnings = deposited(box(10, 10, 2).fuse(box(20, 10, 1)).fuse(thin))[1]["warnings"]
    assert [
        re.match(r"Layer 6, at \(1\d.* thinner than the line width of 0.4 mm", one) is not None for one in warnings
    ] == [True]


def test_a_wall_of_just_one_bead_is_laid_once_over():
    tube = box(10, 10, 1).cut(box(9.2, 9.2, 1, (0.4, 0.4, 0)))
    report = deposited(tube, post="marlin")[1]
    assert (report["volume"], report["warnings"]) == (pytest.approx(tube.Volume, rel=0.03), [])


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"bead": 16}, "wider than every wall"),
        ({"flow": "e-words"}, "grbl takes no E words"),
        ({"bead": 1, "hatch": 0.2}, "less than half the line width"),
        ({"flow_off": ""}, "one to stop it"),
        ({"flow_on": "open the valve"}, "not G-code"),
        ({"flow_off": "A1"}, "not move or set a feed"),
        ({"flow_on": "G91 G1 A1 F50"}, "not move or set a feed"),
    ],
)
def test_bad_input_is_named(values, cause):
    with pytest.raises(LomError, match=cause):
        deposited(BLOCK.translated(Vector(1, 1, 0)), **values)


@settings(max_examples=60)
@given(regions(), st.sampled_from([0, 45, 90, 17]), st.sampled_from([0.5, 1.25]), st.booleans())
def test_hatching_stays_inside_and_covers_every_row(region, angle, spacing, centred):
    lines = hatch(region, spacing, angle, centred=centred)
    laid = shapely.MultiLineString(lines.split())
    assert region.buffer(1e-6).contains(laid)
    assert region.buffer(-spacing).difference(laid.buffer(0.51 * spacing)).area < 1e-6
