"""Turn moves into lines of text at compiled speed. Numbers arrive as integers that are already rounded."""

import numpy as np

from lomworkbench.geometry.arrays import Bools, Codes, Ints
from lomworkbench.geometry.kernels import kernel

RATE_DECIMALS = 3
"""Feed rates and powers are written with up to this many decimals."""

LAST_LINE_NUMBER = 99_999
"""Fanuc and Mach3 take five digits, so the count begins again after this."""

_MOST_BYTES_PER_MOVE = 160
_MOST_BYTES_PER_LINE_NUMBER = 7
_SPACE, _NEWLINE, _MINUS, _POINT, _ZERO = b" \n-.0"
_F, _G, _M, _N, _S, _T = b"FGMNST"


@kernel
def move_lines(
    motions: Codes, letters: bytes, places: Ints, named: Bools, feeds: Ints, powers: Ints,
    decimals: int, point: bool, beam_on: int, every_feed: bool,
) -> Codes:  # fmt: skip
    """Return the moves as ASCII. `places` has a column for each letter, and `named` says which entries to write.

    A feed rate of 0 is never written. One that is already in force is written only with `every_feed`.
    The beam is off on entry, before every rapid, and on exit. In a move with no power, it stays off.
    With `point`, every length and feed rate has a decimal point.
    """
    out = np.empty(_MOST_BYTES_PER_MOVE * (len(motions) + 1), np.uint8)
    size = 0
    feed_in_force = 0
    power_in_force = 0
    for move in range(len(motions)):
        motion = int(motions[move])
        power = powers[move] if motion else 0
        if power != power_in_force:
            power_in_force = power
            size = _write_word(out, size, _M, beam_on if power else 5, 0, False)
            if power:
                size = _write_word(out, size, _S, power, RATE_DECIMALS, False)
            out[size - 1] = _NEWLINE
        size = _write_word(out, size, _G, motion, 0, False)
        for axis in range(len(letters)):
            if named[move, axis]:
                size = _write_word(out, size, letters[axis], places[move, axis], decimals, point)
        # Some controllers keep one feed rate for rapids and another for cuts. The sign tells the two apart.
        signed_feed = feeds[move] if motion else -feeds[move]
        if feeds[move] and (every_feed or signed_feed != feed_in_force):
            feed_in_force = signed_feed
            size = _write_word(out, size, _F, feeds[move], RATE_DECIMALS, point)
        out[size - 1] = _NEWLINE
    if power_in_force:
        size = _write_word(out, size, _M, 5, 0, False)
        out[size - 1] = _NEWLINE
    return out[:size]


@kernel
def number_lines(text: Codes) -> Codes:
    """Return the text with an N word before each line that is a command."""
    line_count = int((text == _NEWLINE).sum())
    out = np.empty(len(text) + _MOST_BYTES_PER_LINE_NUMBER * line_count, np.uint8)
    size = 0
    numbered = 0
    for i in range(len(text)):
        starts_line = i == 0 or text[i - 1] == _NEWLINE
        if starts_line and text[i] in (_G, _M, _T):
            size = _write_word(out, size, _N, numbered % LAST_LINE_NUMBER + 1, 0, False)
            numbered += 1
        out[size] = text[i]
        size += 1
    return out[:size]


@kernel
def _write_word(out: Codes, size: int, letter: int, value: int, decimals: int, point: bool) -> int:
    """Append the letter, `value / 10**decimals` with no trailing zeros, and a space. Return the new size."""
    out[size] = letter
    size += 1
    if value < 0:
        out[size] = _MINUS
        size += 1
        value = -value
    while decimals and value % 10 == 0:
        value //= 10
        decimals -= 1
    digit_count = 0
    rest = value
    while rest or digit_count <= decimals:
        digit_count += 1
        rest //= 10
    point = point or decimals > 0
    end = size + digit_count + (1 if point else 0)
    # The digits are written from the last to the first.
    for i in range(end - 1, size - 1, -1):
        if point and i == end - 1 - decimals:
            out[i] = _POINT
        else:
            out[i] = _ZERO + value % 10
            value //= 10
    out[end] = _SPACE
    return end + 1
