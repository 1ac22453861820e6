"""What a program's own text shows to be wrong: for any machine, and for the chosen controller."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from lomworkbench.gcode.controller import Column, Event
from lomworkbench.gcode.dialects import DIALECTS, Dialect
from lomworkbench.gcode.reader import ParsedProgram
from lomworkbench.gcode.words import Syntax, Words
from lomworkbench.geometry.arrays import Bools, Ints

MOST_OF_A_KIND = 20

_FAULTS = {
    Event.TWICE: "has two {letter} words that contradict each other",
    Event.NO_MOTION: "names an axis, but no G0, G1, G2 or G3 is in force",
    Event.CANCELLED: "names an axis after G80, when no G0, G1, G2 or G3 is in force",
    Event.NO_CENTRE: "is an arc that needs either R, or the offsets of its centre in its own plane",
    Event.SHORT_RADIUS: "is an arc whose R cannot join its ends",
    Event.BAD_CYCLE: "is a G{number:g} that lacks its Z, its R above that, or its Q",
    Event.NO_SUBPROGRAM: "calls the subprogram O{number:.0f}, which is not in the file",
    Event.ENDLESS: "has M99 in the main program, which would then run for ever",
    Event.NO_END: "is the last, and the program has not ended with M2 or M30",
    Event.NO_RETURN: "is the last, and the subprogram has not returned with M99",
    Event.TOO_MANY_EVENTS: "is where so much was wrong that no more was noted",
}
_DOUBTS = {
    Event.UNKNOWN_G: "has G{number:g}, which is not modelled, so later moves may be other than they are read",
    Event.UNKNOWN_M: "has M{number:g}, which is not modelled",
    Event.UNKNOWN_WORD: "has the word {letter}, which is not modelled",
    Event.UNKNOWN_OFFSET: "changes to G{number:g}, whose offset only the machine knows; it is taken as zero",
    Event.UNKNOWN_PLACE: "moves in the machine's own coordinates, which are not known",
}


@dataclass(frozen=True, order=True)
class Finding:
    line: int
    message: str
    is_fault: bool = True  # otherwise it is something that could not be checked


def findings(program: ParsedProgram, post: str, *, is_laser: bool) -> list[Finding]:
    """By their lines. Of each kind only the first few are given."""
    dialect, words = DIALECTS[post], program.words
    kinds = (*_text(words, dialect, post), *_codes(words, dialect, post), *_moves(program, dialect, post, is_laser))
    found = [one for lines, text, is_fault in kinds for one in _at(words, lines, text, is_fault)]
    taken = {Event.NO_END: not dialect.end, Event.CANCELLED: dialect.resumes}
    for event, text in (_FAULTS | _DOUBTS).items():
        ours = program.events[program.events[:, 1] == event]
        for number in np.unique(ours[:, 2])[:MOST_OF_A_KIND] if not taken.get(event) else ():
            letter = chr(ord("A") + int(number) % 26)
            word = {Event.UNKNOWN_M: f"M{number:g}", Event.UNKNOWN_WORD: letter}.get(event)
            if word in dialect.printer_words.split():
                continue
            filled = text.format(number=number, letter=letter)
            found += _at(words, ours[ours[:, 2] == number, 0].astype(np.int64), filled, event in _FAULTS)
    return sorted(found)


def said_of(words: Words, line: int, text: str, is_fault: bool = True) -> Finding:
    return Finding(line, f"'{words.line(line)}' {text}.", is_fault)


def seems_a_laser(program: ParsedProgram) -> bool:
    """A mill has to feed down into its stock."""
    return not (~program.is_rapid & program.is_known & (program.heads[:, 2] < program.tails[:, 2])).any()


Kind = tuple[Ints, str, bool]
"""The lines, what is said of each, and whether that is a fault."""


def _at(words: Words, lines: Ints, text: str, is_fault: bool) -> Iterator[Finding]:
    lines = np.unique(lines)
    for count, line in enumerate(islice(lines.tolist(), MOST_OF_A_KIND), 1):
        more = f", as do {len(lines) - count:,} more lines" if count == MOST_OF_A_KIND < len(lines) else ""
        yield said_of(words, line, text + more, is_fault)


def _numbers(which: Bools) -> Ints:
    return np.flatnonzero(which) + 1


def _text(words: Words, dialect: Dialect, post: str) -> Iterable[Kind]:
    yield _numbers(words.syntax == Syntax.NOT_CODE), "is not G-code", True
    yield _numbers(words.syntax == Syntax.OPEN_COMMENT), "has a comment that is not closed", True
    yield (
        _numbers(words.syntax == Syntax.OWN),
        "has a variable or a command that is not modelled, and is left out",
        False,
    )
    # Senders to the small controllers strip comments and spaces, so only lines without a comment are measured.
    bare = ~words.has_brackets
    bare[_lines_with(words, ";") - 1] = False
    yield _numbers(bare & (np.diff(words.offsets) - 1 > dialect.longest_line)), f"is longer than {post} takes", True
    if dialect.comment.startswith(";"):
        yield _numbers(words.has_brackets), f"has a comment in brackets, which most builds of {post} misread", True
        counts = np.bincount(words.lines[words.of("GM")], minlength=1)
        yield np.flatnonzero(counts > 1), f"has more than one command, and {post} runs only the first", True
    if dialect.decimals:
        bare = words.of("XYZIJR") & ~words.has_point & (words.values != 0)
        yield words.lines[bare], f"has a length with no decimal point, which {post} may read as thousandths", True
    for character in set(dialect.forbidden) - set(";%*"):
        yield _lines_with(words, character), f"holds '{character}', on which {post} acts at once", True


def _lines_with(words: Words, character: str) -> Ints:
    return np.searchsorted(
        words.offsets, np.flatnonzero(np.frombuffer(words.text, np.uint8) == ord(character)), "right"
    )


def _codes(words: Words, dialect: Dialect, post: str) -> Iterable[Kind]:
    if not dialect.rotary:
        yield words.lines[words.of("ABC")], f"turns a rotary axis, which {post} does not have", True
    for letter in "GM" if dialect.codes else "":
        known = [float(code[1:]) for code in dialect.codes.split() if code[0] == letter]
        refused = words.of(letter) & ~np.isin(words.values, known)
        for code in np.unique(words.values[refused])[:MOST_OF_A_KIND]:
            yield (
                words.lines[refused & (words.values == code)],
                f"has {letter}{code:g}, which {post} does not take",
                True,
            )


def _moves(program: ParsedProgram, dialect: Dialect, post: str, is_laser: bool) -> Iterable[Kind]:
    lines, rapid, moves = program.lines, program.is_rapid, (program.heads != program.tails).any(axis=1)
    is_arc, is_on = program.column(Column.TURNS) != 0, program.is_on
    yield lines[~rapid & (program.column(Column.FEED) == 0)], "is a feed move with no feed", True
    if is_laser:
        yield lines[rapid & moves & is_on], "is a rapid with the beam on", True
    else:
        yield lines[~rapid & (moves | is_arc) & ~is_on], "is a feed move with the spindle off", True
    first, last = np.abs(program.spokes)
    (least, share, most), off = dialect.arc_rule, np.abs(first - last)
    refused = ((off > least) & ((off > share * first) | (off > most))) | (first < 1e-6)
    yield (
        lines[is_arc & refused & program.is_known],
        f"is an arc whose ends are too unequally far from its centre for {post}",
        True,
    )
