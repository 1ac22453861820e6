"""A panel's fields, from the settings' declarations."""

import re
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from functools import partial
from itertools import groupby
from typing import Any

from lomworkbench.gui import selection
from lomworkbench.gui.qt import QtGui, QtWidgets, button, complain, row
from lomworkbench.gui.widgets import inches
from lomworkbench.settings import Kind, Setting, Settings, declared
from lomworkbench.translation import tr
from lomworkbench.units import LENGTHS, direction_text, parse_number

_AXES = ("z", "-z", "x", "-x", "y", "-y")
_TO_SHOW = {Kind.SIZE: inches.size_to_show, Kind.POINTS: inches.points_to_show, Kind.TOOLS: inches.tool_to_show}
_AS_TYPED = {Kind.SIZE: inches.size_as_typed, Kind.POINTS: inches.points_as_typed, Kind.TOOLS: inches.tool_as_typed}


class _Field:
    """`read` gives what the user sees, for the setting to check."""

    def __init__(self, setting: Setting, value: Any, changed: Callable[..., None]) -> None:
        self.read: Callable[[], Any]
        self.in_inches = (setting.kind in inches.UNITS or setting.kind is Kind.TOOLS) and inches.are_preferred()
        if setting.kind is Kind.FLAG:
            self.widget = QtWidgets.QCheckBox()
            self.widget.setChecked(value)
            self.read, signal = self.widget.isChecked, self.widget.toggled
        elif setting.kind is Kind.CODE:
            self.widget = QtWidgets.QPlainTextEdit(value)
            self.widget.setFont(QtGui.QFontDatabase.systemFont(QtGui.QFontDatabase.SystemFont.FixedFont))
            self.widget.setFixedHeight(4 * self.widget.fontMetrics().height() + 6)
            self.widget.setTabChangesFocus(True)
            self.read, signal = self.widget.toPlainText, self.widget.textChanged
        elif setting.kind in (Kind.CHOICE, Kind.DIRECTION):
            self.widget = QtWidgets.QComboBox()
            self.widget.setSizeAdjustPolicy(QtWidgets.QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
            self.widget.addItems(list(setting.choices or _AXES))
            self.widget.setEditable(setting.kind is Kind.DIRECTION)
            self.widget.setCurrentText(value)
            self.read, signal = self.widget.currentText, self.widget.currentTextChanged
        else:
            # Not FreeCAD's spin box: that rounds to the two decimals it shows, and a thickness adds up over a stack.
            self._kind = setting.kind
            self._zero = setting.zero
            self._unit: str = setting.unit
            self._scale: float = 1.0
            if self.in_inches and setting.kind in inches.UNITS:
                self._unit, self._scale = inches.UNITS[setting.kind]
            self.widget = QtWidgets.QLineEdit(self.text(value))
            # Its row then wraps, instead of cutting the value off.
            self.widget.setMinimumWidth(self.widget.fontMetrics().boundingRect(self.text(value)[:14]).width() + 12)
            self.widget.editingFinished.connect(lambda: self.widget.setText(self._with_unit()))
            self.widget.setPlaceholderText(tr(setting.zero))
            self.read = lambda: self._with_unit() or ("0" if setting.zero and setting.unit else "")
            signal = self.widget.textEdited
        self.first = self.read()
        self.widget.setObjectName(setting.name)
        self.widget.setToolTip(tr(setting.help))
        signal.connect(changed)

    def text(self, value: Any, digits: int = 6) -> str:
        if self._zero and value == 0:
            return ""
        if not isinstance(value, str):
            return f"{value / self._scale:.{digits}g} {self._unit}".strip()
        with suppress(ValueError):  # the property editor takes any text, and the panel is where to put that right
            if self.in_inches and self._kind in _TO_SHOW:
                return _TO_SHOW[self._kind](value)
            if self.in_inches and self._kind is Kind.STEP:
                return self.text(parse_number(value, LENGTHS), digits)
        return value

    def _with_unit(self) -> str:
        text = str(self.widget.text()).strip()
        if self.in_inches and self._kind in _AS_TYPED:
            return _AS_TYPED[self._kind](text)
        is_bare = re.search(r"[\d.]$", text) and not re.search(r"[mns^]2$", text)
        return f"{text} {self._unit}".strip() if is_bare else text


class SettingsForm(QtWidgets.QWidget):
    """The everyday settings, and the advanced ones folded away under them."""

    def __init__(
        self,
        settings: type[Settings],
        values: Mapping[str, Any],
        changed: Callable[[], None],
        without: Collection[str] = (),
        given: Mapping[str, Any] | None = None,
    ) -> None:
        """What is `given` is shown instead of its value, and counts as an edit."""
        super().__init__()
        self._settings, self._changed = [one for one in declared(settings) if one.name not in without], changed
        self._given, values = dict(given or {}), {**values, **(given or {})}
        self._fields = {one.name: _Field(one, values[one.name], self._edited) for one in self._settings}
        self._parts: dict[str, list[Any]] = {}  # of each setting's row
        self._headings: dict[Any, list[str]] = {}  # with the settings under each
        advanced = self._rows([one for one in self._settings if one.advanced])
        advanced.hide()
        fold = QtWidgets.QCheckBox(tr("Show advanced settings"))
        fold.setObjectName("advanced")
        fold.toggled.connect(advanced.setVisible)
        layout = QtWidgets.QVBoxLayout(self)
        for widget in (self._rows([one for one in self._settings if not one.advanced]), fold, advanced):
            layout.addWidget(widget)
        fold.setVisible(any(one.advanced for one in self._settings))
        self._hide_unused()

    def edits(self) -> dict[str, Any]:
        """What the user has changed, unchecked. The rest is never read back, so showing a value cannot round it."""
        return self._given | {name: field.read() for name, field in self._fields.items() if field.read() != field.first}

    def recorded(self, checked: Settings) -> dict[str, Any]:
        """The edits for a macro line: the checked values, but a length that was typed in inches keeps its unit."""
        typed = {name for name, field in self._fields.items() if field.in_inches and field.read() != field.first}
        return {name: value if name in typed else getattr(checked, name) for name, value in self.edits().items()}

    def read(self, name: str) -> Any:
        return self._fields[name].read()

    def write(self, values: Mapping[str, Any]) -> None:
        """Numbers and choices, as if the user had entered them."""
        for name, value in values.items():
            field = self._fields[name]
            if isinstance(field.widget, QtWidgets.QComboBox):
                field.widget.setCurrentText(value)
            else:
                field.widget.setText(field.text(value, 10))
        self._edited()

    def _rows(self, settings: list[Setting]) -> Any:
        rows = QtWidgets.QWidget()
        layout = QtWidgets.QFormLayout(rows)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setVerticalSpacing(2)
        layout.setRowWrapPolicy(QtWidgets.QFormLayout.RowWrapPolicy.WrapLongRows)
        for group, some in groupby(settings, lambda one: one.group):
            layout.addRow(heading := QtWidgets.QLabel(f"<b>{tr(group)}</b>"))
            self._headings[heading] = []
            for setting in some:
                self._headings[heading].append(setting.name)
                self._parts[setting.name] = _row_of(setting, self._fields[setting.name].widget)
                layout.addRow(*self._parts[setting.name])
        return rows

    def _edited(self, *_: object) -> None:
        self._hide_unused()
        self._changed()

    def _hide_unused(self) -> None:
        unused = {
            one.name for one in self._settings if one.only_with and self.read(one.only_with[0]) not in one.only_with[1]
        }
        for name, parts in self._parts.items():
            for part in parts:
                part.setHidden(name in unused)
        for heading, names in self._headings.items():
            heading.setHidden(unused.issuperset(names))


def _row_of(setting: Setting, widget: Any) -> list[Any]:
    if setting.kind is Kind.FLAG:
        widget.setText(tr(setting.label))
        return [widget]
    if setting.kind is Kind.DIRECTION:
        tip = "Lay the flat face that is selected in the 3D view on the bed."
        widget.setMinimumContentsLength(2)
        widget = row(widget, button("from_face", "Face", tip, partial(_take_face, widget)))
    return [QtWidgets.QLabel(tr(setting.label)), widget]


def _take_face(box: Any) -> None:
    faces = selection.shapes()
    if len(faces) != 1 or getattr(faces[0], "ShapeType", "") != "Face" or faces[0].findPlane() is None:
        complain(tr("Direction"), ValueError(tr("Select one flat face in the 3D view first.")))
        return
    u0, u1, v0, v1 = faces[0].ParameterRange
    outwards = faces[0].normalAt((u0 + u1) / 2, (v0 + v1) / 2)
    box.setCurrentText(direction_text(-outwards))
