"""Draw docs/images/strategies.png: one layer of a part under each way of de-cubing.

.venv/bin/python scripts/strategies_picture.py
"""

from pathlib import Path

import FreeCAD
import Part
from matplotlib.figure import Figure

from lomworkbench import colours, units
from lomworkbench.export.picture import PictureLines
from lomworkbench.layers.drawing import layer_strokes
from lomworkbench.layers.laminate.plan import plan_laminate
from lomworkbench.layers.laminate.program import report_laminate
from lomworkbench.layers.laminate.settings import LaminateSettings
from lomworkbench.model.model import Model
from lomworkbench.model.solids.part_body import PartBody
from lomworkbench.toolpath.moves import Role


def main() -> None:
    ring = Part.makeTorus(26, 9, FreeCAD.Vector(), FreeCAD.Vector(0, 1, 2))
    model, figure = Model([PartBody("ring", ring)]), Figure(figsize=(13, 3.8), layout="constrained")
    for axes, decube in zip(figure.subplots(1, 4), ("uniform", "adaptive", "crosshatch", "stack"), strict=True):
        settings = LaminateSettings(decube=decube, min_tile=2.2)
        plan = plan_laminate(model, settings)
        for colour, roles in ((colours.DECUBING, [Role.HATCH, Role.OUTLINE]), (colours.CONTOUR, [Role.CONTOUR])):
            PictureLines("", colour, 1.0, *layer_strokes(plan, [len(plan) // 2], roles)).draw(axes, 2)
        report = report_laminate(plan, settings)
        blocks, trapped = report["waste"]["blocks"], report["waste"]["trapped_volume"] / 1000
        title = f"{decube}: {units.distance(report['decube_length'])}\n{blocks} blocks, {trapped:.1f} cm3 trapped"
        axes.set(title=title, aspect="equal")
        axes.set_axis_off()
    figure.savefig(Path(__file__).parents[1] / "docs/images/strategies.png", dpi=100, metadata={"Software": None})


if __name__ == "__main__":
    main()
