"""Run a program's words as a controller would, and record each move and all that is wrong or not understood.

The interpreter keeps the machine's state in one array of numbers, so that numba can compile it. The array begins with
the columns of a move, and the modes and counters follow. Each line changes the state, and each move copies the first
columns into the table of moves. Arcs stay arcs, while drilling cycles and subprograms are expanded into their moves.
A problem does not stop the run: it is recorded as an event, so that one check finds as many as it can.
"""

import math
from enum import IntEnum

import numpy as np

from lomworkbench.gcode.cycles import CONTROLLER_LIFT
from lomworkbench.geometry.arrays import Codes, Floats, Ints
from lomworkbench.geometry.kernels import kernel

MAX_NESTING = 10
MAX_MOVES = 10_000_000
MAX_REPEATED = 50_000_000
"""A program may run this many words and lines, beyond running each of them once."""

MAX_EVENTS = 100_000


class Column(IntEnum):
    """These are the columns of the table of moves."""

    LINE = 0  # Lines count from 1.
    MOTION = 1  # This is 0 for a rapid and 1 for a feed move.
    X = 2
    Y = 3
    Z = 4
    A = 5
    UNKNOWN = 6  # One bit is set for each of X, Y and Z whose position the program has not given.
    FEED = 7  # This is in mm/min. A negative value is the inverse time, in 1/min.
    SPINDLE = 8  # This is the M code in force: 3, 4 or 5.
    SPEED = 9  # This is NaN until the program gives an S word.
    TOOL = 10
    PLANE = 11  # This is 0 for G17, 1 for G18 and 2 for G19.
    TURNS = 12  # This is 0 for a straight move, and positive for a counter-clockwise arc.
    CENTRE_1 = 13
    CENTRE_2 = 14
    WAIT = 15  # This is the dwell before the move, in the units of the controller's P word.


class Event(IntEnum):
    """An event is something in a program that is wrong, or that the interpreter cannot simulate."""

    UNKNOWN_G = 0
    UNKNOWN_M = 1
    UNKNOWN_WORD = 2
    TWICE = 3
    NO_MOTION = 4
    NO_CENTRE = 5
    SHORT_RADIUS = 6
    BAD_CYCLE = 7
    NO_SUBPROGRAM = 8
    ENDLESS = 9
    NO_END = 10
    NO_RETURN = 11
    UNKNOWN_OFFSET = 12
    UNKNOWN_PLACE = 13
    TOO_DEEP = 14
    TOO_MANY_MOVES = 15
    TOO_MANY_LINES = 16
    TOO_MANY_EVENTS = 17
    CANCELLED = 18


# These are the columns of the table of events. The number is a detail, such as the code that is not known.
EVENT_LINE, EVENT_KIND, EVENT_NUMBER = range(3)

ALL_UNKNOWN = 0b111
"""Column.UNKNOWN has this value while the position is not known in any of X, Y and Z."""

# A letter is stored as its place in the alphabet.
_A, _F, _G, _I, _K, _L, _M, _P, _Q, _R, _S, _T, _X, _Y, _Z = (ord(letter) - ord("A") for letter in "AFGIKLMPQRSTXYZ")
_AXES = (_X, _Y, _Z, _A)
_UNMODELLED = tuple(ord(letter) - ord("A") for letter in "BCEUVW")
_CYCLES = (73, 81, 82, 83, 85, 89)
_NO_EFFECT = (40.0, 43.0, 49.0, 61.0, 61.1, 64.0)  # These G codes do not change where the tool's tip goes.
_WIDTH = len(Column)

# The state begins with a row of the table of moves, for the tool as it stands. These entries follow it.
_MODE = _WIDTH  # This is the G code of the motion in force, or -1 if there is none.
_UNIT = _WIDTH + 1  # This is the length of the program's unit, in mm.
_RELATIVE = _WIDTH + 2  # G91 is in force.
_ABSOLUTE_CENTRES = _WIDTH + 3  # G90.1 is in force.
_INVERSE_TIME = _WIDTH + 4  # G93 is in force.
_RETRACT_TO_R = _WIDTH + 5  # G99 is in force.
_SYSTEM = _WIDTH + 6  # This is the work offset in force, with 0 for G54.
_NEXT_TOOL = _WIDTH + 7
_CYCLE_R = _WIDTH + 8
_CYCLE_Z = _WIDTH + 9
_CYCLE_Q = _WIDTH + 10
_CYCLE_P = _WIDTH + 11
_CYCLE_TOP = _WIDTH + 12  # This is the tool's height before the first of a series of cycles.
_LAST_PLAIN_MODE = _WIDTH + 13  # This is the latest of G0 to G3, or -1 if there has been none.
_MOVE_COUNT = _WIDTH + 14
_EVENT_COUNT = _WIDTH + 15
_STATE_SIZE = _WIDTH + 16

# The table of offsets has a row of X, Y, Z and A for each of G54 to G59, and then these two rows.
_G92_ROW = 6
_KNOWN_ROW = 7  # Its first entry has one bit for each work offset that the program has set with G10.

# These are the entries of a point, and the columns of the table of offsets.
_AXIS_X, _AXIS_Y, _AXIS_Z, _AXIS_A = range(4)

# These are the columns of the stack of subprogram calls.
_RETURN_LINE, _FIRST_LINE, _REPEATS_LEFT = range(3)

# A line hands control on in one of these ways. All but the first are the numbers of their M codes.
_GO_ON = 0
_END = 2
_CALL = 98
_RETURN = 99

_RAPID = 0
_FEED = 1
_PERCENT_LINE = 1  # This is Syntax.PERCENT.
_UNKNOWN_COMMAND = 0  # This stands in for a non-modal G code that is not known.


def run(
    syntax: Codes, starts: Ints, letters: Codes, values: Floats, labels: Floats, label_lines: Ints
) -> tuple[Floats, Floats]:
    """Return the table of moves and the table of events.

    `labels` are the sorted numbers of the O words, and `label_lines` are their lines. The program is run twice. The
    first run only counts, so that a limit is met before any memory is taken for the moves.
    """
    events = np.empty((MAX_EVENTS + 1, 3))
    no_rows = np.empty((0, _WIDTH))
    move_count, event_count = _run(syntax, starts, letters, values, labels, label_lines, no_rows, events)
    limits = (Event.TOO_DEEP, Event.TOO_MANY_MOVES, Event.TOO_MANY_LINES)
    if event_count and events[event_count - 1, EVENT_KIND] in limits:
        return no_rows, events[:event_count]
    rows = np.empty((move_count, _WIDTH))
    _run(syntax, starts, letters, values, labels, label_lines, rows, events)
    return rows, events[:event_count]


@kernel
def _run(
    syntax: Codes, starts: Ints, letters: Codes, values: Floats, labels: Floats, label_lines: Ints,
    rows: Floats, events: Floats,
) -> tuple[int, int]:  # fmt: skip
    """Run the lines in order, follow subprogram calls, and return the numbers of moves and of events."""
    state = np.zeros(_STATE_SIZE)
    state[Column.UNKNOWN] = ALL_UNKNOWN
    state[Column.SPINDLE] = 5
    state[Column.SPEED] = np.nan
    state[_MODE] = -1
    state[_UNIT] = 1
    state[_LAST_PLAIN_MODE] = -1
    state[_RETRACT_TO_R] = 1  # LinuxCNC starts in G99. That retracts less far, so it is the more cautious guess.
    given = np.empty(26)  # This holds the value of each letter on the current line, or NaN.
    offsets = np.zeros((8, 4))
    calls = np.empty((MAX_NESTING, 3), np.int64)
    depth = 0
    line = 0
    repeated = -len(letters) - len(syntax)  # This reaches 0 when every word and line has been run once.
    seen_percent = False
    while line < len(syntax):
        first = starts[line]
        last = starts[line + 1]
        line += 1
        state[Column.LINE] = line
        repeated += last - first + 1
        if syntax[line - 1] == _PERCENT_LINE:
            if seen_percent and not depth:
                return int(state[_MOVE_COUNT]), int(state[_EVENT_COUNT])
            seen_percent = True
        if first == last and repeated <= MAX_REPEATED:
            continue
        flow = _run_line(letters[first:last], values[first:last], given, state, offsets, rows, events)

        stop = Event.NO_END  # This value means that there is no reason to stop.
        if state[_MOVE_COUNT] > MAX_MOVES:
            stop = Event.TOO_MANY_MOVES
        elif repeated > MAX_REPEATED:
            stop = Event.TOO_MANY_LINES

        if flow == _CALL and stop == Event.NO_END:
            number = given[_P]
            repeats = 1.0 if np.isnan(given[_L]) else given[_L]
            if number > 9999 and np.isnan(given[_L]) and not (labels == number).any():
                repeats, number = divmod(number, 10_000.0)  # Fanuc puts the repeats before the number.
            label = np.searchsorted(labels, number)
            if label == len(labels) or labels[label] != number:
                _record(state, events, Event.NO_SUBPROGRAM, 0.0 if np.isnan(number) else number)
            elif depth == MAX_NESTING:
                stop = Event.TOO_DEEP
            elif repeats >= 1:
                calls[depth, _RETURN_LINE] = line
                calls[depth, _FIRST_LINE] = label_lines[label]
                calls[depth, _REPEATS_LEFT] = int(repeats)
                line = label_lines[label]
                depth += 1
        elif flow == _RETURN and depth:
            calls[depth - 1, _REPEATS_LEFT] -= 1
            if calls[depth - 1, _REPEATS_LEFT]:
                line = calls[depth - 1, _FIRST_LINE]
            else:
                line = calls[depth - 1, _RETURN_LINE]
                depth -= 1
        elif flow == _RETURN:
            stop = Event.ENDLESS

        if stop != Event.NO_END:
            # The reason for stopping is recorded even if the table of events is full.
            state[_EVENT_COUNT] = min(state[_EVENT_COUNT], MAX_EVENTS - 1)
            _record(state, events, stop, 0.0)
        if stop != Event.NO_END or flow == _END:
            return int(state[_MOVE_COUNT]), int(state[_EVENT_COUNT])
    _record(state, events, Event.NO_RETURN if depth else Event.NO_END, 0.0)
    return int(state[_MOVE_COUNT]), int(state[_EVENT_COUNT])


@kernel
def _record(state: Floats, events: Floats, event: Event, number: float) -> None:
    """Add an event at the current line. The last row of the table says that there were too many."""
    row = int(state[_EVENT_COUNT])
    if row <= MAX_EVENTS:
        events[row, EVENT_LINE] = state[Column.LINE]
        events[row, EVENT_NUMBER] = number
        events[row, EVENT_KIND] = event.value if row < MAX_EVENTS else Event.TOO_MANY_EVENTS.value
        state[_EVENT_COUNT] += 1


@kernel
def _run_line(
    letters: Codes, values: Floats, given: Floats, state: Floats, offsets: Floats, rows: Floats, events: Floats
) -> int:
    """Run one line's words in the standard order, however they are written. Return _GO_ON, _END, _CALL or _RETURN."""
    given[:] = np.nan
    motion = -1.0  # This is the line's motion code, if it has one.
    non_modal = -1.0  # This is its G code that acts on this line only, if it has one.
    flow = _GO_ON
    changes_tool = False
    for k in range(len(letters)):
        letter = letters[k]
        code = values[k]
        if letter == _M:
            if code in (3, 4, 5):
                state[Column.SPINDLE] = code
            elif code in (2, 30, 98, 99):
                flow = _END if code == 30 else int(code)
            elif code == 6:
                changes_tool = True
            elif code not in (0, 1, 7, 8, 9):
                _record(state, events, Event.UNKNOWN_M, code)
        elif letter != _G:
            if not np.isnan(given[letter]):
                _record(state, events, Event.TWICE, float(letter))
            if letter in _UNMODELLED:
                _record(state, events, Event.UNKNOWN_WORD, float(letter))
            given[letter] = code
        elif code in (0, 1, 2, 3) or code in _CYCLES:
            if motion >= 0:
                _record(state, events, Event.TWICE, float(letter))
            motion = code
        elif code in (4, 10, 28, 30, 53, 92):
            non_modal = code
        elif not _set_mode(code, state, offsets, events):
            _record(state, events, Event.UNKNOWN_G, code)
            # The axis words belong to the unknown code and are not taken for a move, unless it is one that has none.
            if code not in (41, 42, 95, 96, 97):
                non_modal = _UNKNOWN_COMMAND

    if not np.isnan(given[_F]):
        state[Column.FEED] = -given[_F] if state[_INVERSE_TIME] else max(given[_F], 0) * state[_UNIT]
    elif state[_INVERSE_TIME]:
        state[Column.FEED] = 0
    if non_modal == 4 and given[_P] > 0:
        state[Column.WAIT] += given[_P]
    if not np.isnan(given[_S]):
        state[Column.SPEED] = given[_S]
    if not np.isnan(given[_T]):
        state[_NEXT_TOOL] = given[_T]
    if changes_tool:
        state[Column.TOOL] = state[_NEXT_TOOL]
        restarts_spindle = ((letters == _M) & ((values == 3) | (values == 4))).any()
        if not restarts_spindle:
            state[Column.SPINDLE] = 5
    _run_motion(motion, non_modal, given, state, offsets, rows, events)
    return flow


@kernel
def _set_mode(code: float, state: Floats, offsets: Floats, events: Floats) -> bool:
    """Apply a G code that sets a mode. Return False if the code is not known."""
    if code in (17, 18, 19):
        state[Column.PLANE] = code - 17
    elif code in (20, 21):
        state[_UNIT] = 25.4 if code == 20 else 1
    elif code in (90, 91):
        state[_RELATIVE] = code == 91
    elif code in (90.1, 91.1):
        state[_ABSOLUTE_CENTRES] = code == 90.1
    elif code in (93, 94):
        if code == 93 or state[_INVERSE_TIME]:
            state[Column.FEED] = 0
        state[_INVERSE_TIME] = code == 93
    elif code in (98, 99):
        state[_RETRACT_TO_R] = code == 99
    elif code in (54, 55, 56, 57, 58, 59):
        system = code - 54
        is_known = (int(offsets[_KNOWN_ROW, 0]) >> int(system)) & 1
        if system != state[_SYSTEM] and state[Column.UNKNOWN] != ALL_UNKNOWN and not is_known:
            _record(state, events, Event.UNKNOWN_OFFSET, code)
        state[_SYSTEM] = system
    elif code == 80:
        state[_MODE] = -1
    elif code == 92.1:
        offsets[_G92_ROW] = 0
    else:
        return code in _NO_EFFECT
    return True


@kernel
def _run_motion(
    motion: float, non_modal: float, given: Floats, state: Floats, offsets: Floats, rows: Floats, events: Floats
) -> None:
    """Act on a line's axis words, which may set an offset, go home, or make a move, an arc or a drilling cycle."""
    system = int(state[_SYSTEM])
    named = 0  # One bit is set for each axis that the line names.
    for axis in range(4):
        named |= (not np.isnan(given[_AXES[axis]])) << axis
    if motion >= 0:
        if motion != state[_MODE]:
            state[_CYCLE_R] = np.nan
            state[_CYCLE_Z] = np.nan
            state[_CYCLE_Q] = np.nan
        if motion <= 3 or state[_MODE] <= 3:
            state[_CYCLE_TOP] = np.nan
        state[_MODE] = motion
        if motion <= 3:
            state[_LAST_PLAIN_MODE] = motion
    if non_modal in (10, 92):
        _set_offsets(non_modal, given, state, offsets, events)
        return

    goes_home = non_modal in (28, 30)
    only_dwells = non_modal == 4 and motion < 0
    is_circle = state[_MODE] in (2, 3) and not np.isnan(given[_I : _K + 1]).all()
    if non_modal == _UNKNOWN_COMMAND or only_dwells or not (named or is_circle or goes_home):
        return
    if state[_MODE] < 0 <= state[_LAST_PLAIN_MODE] and not goes_home:
        state[_MODE] = state[_LAST_PLAIN_MODE]  # After G80, Fanuc goes back to the motion from before the cycle.
        _record(state, events, Event.CANCELLED, 0.0)

    target = state[Column.X : Column.A + 1].copy()
    for axis in range(4):
        if (named >> axis) & 1:
            if non_modal == 53:
                zero = 0.0
            elif state[_RELATIVE]:
                zero = target[axis]
            else:
                zero = offsets[system, axis] + offsets[_G92_ROW, axis]
            target[axis] = zero + given[_AXES[axis]] * (state[_UNIT] if axis < _AXIS_A else 1)
    unknown_before = int(state[Column.UNKNOWN])
    if non_modal == 53:
        _record(state, events, Event.UNKNOWN_PLACE, non_modal)
        state[Column.UNKNOWN] = unknown_before | (named & ALL_UNKNOWN)
    elif not state[_RELATIVE]:
        state[Column.UNKNOWN] = unknown_before & ~named

    if goes_home:
        # The tool passes through the given point. Then the named axes go home, or all of them if none is named.
        _move(state, rows, _RAPID, target[_AXIS_X], target[_AXIS_Y], target[_AXIS_Z], target[_AXIS_A])
        for axis in range(4):
            if not named or (named >> axis) & 1:
                target[axis] = 0
        state[Column.UNKNOWN] = int(state[Column.UNKNOWN]) | ((named or ALL_UNKNOWN) & ALL_UNKNOWN)
        _move(state, rows, _RAPID, target[_AXIS_X], target[_AXIS_Y], target[_AXIS_Z], target[_AXIS_A])
    elif state[_MODE] < 0:
        state[Column.UNKNOWN] = unknown_before
        _record(state, events, Event.NO_MOTION, 0.0)
    elif state[_MODE] <= 1:
        _move(state, rows, int(state[_MODE]), target[_AXIS_X], target[_AXIS_Y], target[_AXIS_Z], target[_AXIS_A])
    elif state[_MODE] <= 3:
        _arc(target, given, state, offsets[system] + offsets[_G92_ROW], rows, events)
    else:
        _cycle(target, given, state, offsets[system, _AXIS_Z] + offsets[_G92_ROW, _AXIS_Z], rows, events)


@kernel
def _set_offsets(code: float, given: Floats, state: Floats, offsets: Floats, events: Floats) -> None:
    """Apply G92, G10 L2 or G10 L20. Any other form of G10 is recorded as not known."""
    system = int(state[_SYSTEM])
    if code == 10:
        if not (given[_L] in (2, 20) and 0 <= given[_P] <= 6 and np.isnan(given[_R])):
            _record(state, events, Event.UNKNOWN_G, code)
            return
        if given[_P] >= 1:
            system = int(given[_P]) - 1
        offsets[_KNOWN_ROW, 0] = int(offsets[_KNOWN_ROW, 0]) | (1 << system)
    for axis in range(4):
        value = given[_AXES[axis]] * (state[_UNIT] if axis < _AXIS_A else 1)
        if np.isnan(value):
            continue
        position = state[Column.X + axis]
        if code == 92:
            offsets[_G92_ROW, axis] = position - offsets[system, axis] - value
        elif given[_L] == 2:
            offsets[system, axis] = value
        else:
            offsets[system, axis] = position - offsets[_G92_ROW, axis] - value


@kernel
def _move(state: Floats, rows: Floats, motion: int, x: float, y: float, z: float, a: float) -> None:
    """Move the tool and count the move. It is stored too, if the table has room."""
    state[Column.MOTION] = motion
    state[Column.X] = x
    state[Column.Y] = y
    state[Column.Z] = z
    state[Column.A] = a
    if state[_MOVE_COUNT] < len(rows):
        rows[int(state[_MOVE_COUNT])] = state[:_WIDTH]
    state[_MOVE_COUNT] += 1
    state[Column.TURNS] = 0
    state[Column.WAIT] = 0


@kernel
def _arc(target: Floats, given: Floats, state: Floats, zero: Floats, rows: Floats, events: Floats) -> None:
    """Make an arc from its R, or from its centre. An impossible arc is recorded, and taken as a straight move."""
    # Here x and y lie along the two axes of the arc's plane, whichever plane that is.
    first_axis = (_AXIS_X, _AXIS_Z, _AXIS_Y)[int(state[Column.PLANE])]
    second_axis = (first_axis + 1) % 3
    normal_axis = (first_axis + 2) % 3
    direction = -1 if state[_MODE] == 2 else 1
    x = state[Column.X + first_axis]
    y = state[Column.X + second_axis]
    dx = target[first_axis] - x
    dy = target[second_axis] - y
    radius = given[_R] * state[_UNIT]
    offset_x = given[_I + first_axis] * state[_UNIT]
    offset_y = given[_I + second_axis] * state[_UNIT]
    half_chord = math.hypot(dx, dy) / 2
    has_radius = not np.isnan(radius)
    has_centre = not (np.isnan(offset_x) and np.isnan(offset_y))
    if has_radius == has_centre or not np.isnan(given[_I + normal_axis]):
        _record(state, events, Event.NO_CENTRE, 0.0)
    elif has_radius and not 0 < half_chord <= abs(radius) + 0.00127:
        _record(state, events, Event.SHORT_RADIUS, half_chord - abs(radius))
    else:
        if has_radius:
            # The centre lies to one side of the chord's middle. A negative R chooses the longer arc.
            from_chord = math.sqrt(max(radius * radius - half_chord * half_chord, 0.0))
            aside = direction * math.copysign(from_chord, radius) / (2 * half_chord)
            state[Column.CENTRE_1] = x + dx / 2 - aside * dy
            state[Column.CENTRE_2] = y + dy / 2 + aside * dx
        else:
            if state[_ABSOLUTE_CENTRES]:
                x = zero[first_axis]
                y = zero[second_axis]
            state[Column.CENTRE_1] = x + (0 if np.isnan(offset_x) else offset_x)
            state[Column.CENTRE_2] = y + (0 if np.isnan(offset_y) else offset_y)
        turns = round(given[_P]) if given[_P] >= 1 else 1
        state[Column.TURNS] = direction * turns
    _move(state, rows, _FEED, target[_AXIS_X], target[_AXIS_Y], target[_AXIS_Z], target[_AXIS_A])


@kernel
def _cycle(target: Floats, given: Floats, state: Floats, zero: float, rows: Floats, events: Floats) -> None:
    """Expand a drilling cycle into its moves. R, Z, Q and P are remembered from earlier lines."""
    for entry, letter in ((_CYCLE_R, _R), (_CYCLE_Z, _Z), (_CYCLE_Q, _Q)):
        if not np.isnan(given[letter]):
            state[entry] = given[letter] * state[_UNIT]
    if given[_P] >= 0:
        state[_CYCLE_P] = given[_P]
    code = state[_MODE]
    peck = state[_CYCLE_Q]
    x = state[Column.X]
    y = state[Column.Y]
    a = state[Column.A]
    if np.isnan(state[_CYCLE_TOP]):
        # The height is kept as the program would write it, even if the offsets or the units then change.
        state[_CYCLE_TOP] = (state[Column.Z] - zero) / state[_UNIT]
    top = round(state[_CYCLE_TOP] * state[_UNIT] + zero, 9)
    retract = state[_CYCLE_R] + (top if state[_RELATIVE] else zero)
    bottom = state[_CYCLE_Z] + (retract if state[_RELATIVE] else zero)
    is_pecking = code in (73, 83)
    if state[Column.PLANE] or not bottom <= retract or (is_pecking and not peck > 0):
        _record(state, events, Event.UNKNOWN_G if state[Column.PLANE] else Event.BAD_CYCLE, code)
        return

    if top < retract:
        _move(state, rows, _RAPID, x, y, retract, a)
    clearance = retract if state[_RETRACT_TO_R] else max(top, retract)
    dx = target[_AXIS_X] - x if state[_RELATIVE] else 0.0
    dy = target[_AXIS_Y] - y if state[_RELATIVE] else 0.0
    repeats = 1.0
    if not np.isnan(given[_L]):
        repeats = given[_L]
    elif not np.isnan(given[_K]):
        repeats = given[_K]
    for repeat in range(int(repeats)):
        x = target[_AXIS_X] + repeat * dx
        y = target[_AXIS_Y] + repeat * dy
        travel_z = state[Column.Z] if repeat == 0 and state[Column.Z] > retract else clearance
        _move(state, rows, _RAPID, x, y, travel_z, a)
        if state[Column.Z] != retract:
            _move(state, rows, _RAPID, x, y, retract, a)
        z = retract - peck
        while is_pecking and z > bottom + 1e-9 and state[_MOVE_COUNT] <= MAX_MOVES:
            _move(state, rows, _FEED, x, y, z, a)
            if code == 83:
                _move(state, rows, _RAPID, x, y, retract, a)
            _move(state, rows, _RAPID, x, y, z + CONTROLLER_LIFT, a)
            z -= peck
        _move(state, rows, _FEED, x, y, bottom, a)
        if code in (82, 89):
            state[Column.WAIT] = state[_CYCLE_P]
        if code in (85, 89):
            _move(state, rows, _FEED, x, y, retract if code == 85 else clearance, a)
        if code != 89:
            _move(state, rows, _RAPID, x, y, clearance, a)
        if state[_MOVE_COUNT] > MAX_MOVES:
            return
