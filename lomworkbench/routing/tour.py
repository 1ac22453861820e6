"""Find a short closed tour, by Lin and Kernighan's chains of 3-opt moves and random kicks.

A stop has two ends, numbered 2k and 2k + 1, and is entered at one and left at the other. The tour is an array of ends
in which those two stay side by side, so turning a stretch of it round also turns each of its stops round. Or-opt, which
moves a stretch elsewhere, is one of the 3-opt moves.

A gap is the travel between two stops. A move replaces two or three gaps by others, and is made as a few reversals,
which are logged so that they can be undone. When no move shortens the tour, a random kick disturbs it and the search
goes on. A kick that ends in a longer tour is undone.

In the kernels, `end ^ 1` is the other end of the same stop, `position[end]` is where an end is in the tour, and
`near[end]` lists the ends that are nearest to it. The ends t1 to t6 are named as in Lin and Kernighan's paper.
"""

import math

import numpy as np
from scipy.spatial import cKDTree

from lomworkbench.geometry.arrays import Floats, Ints
from lomworkbench.geometry.kernels import inlined, kernel

NEIGHBOURS = 10
"""A new gap from an end is tried only to this many of the nearest ends."""

CHAIN = 3
"""The most moves in a row that may make the tour longer before one makes it shorter than it was."""

KICK_SPAN = 30
"""A stretch that a kick moves has at most this many stops."""

GAIN = 1e-9
"""A change in length counts only if it is larger than this."""

# The kinds of move.
_NO_MOVE = -1
_TWO_OPT = 0  # one reversal, which does not use t5 and t6
_TWO_OPT_TWICE = 1  # one reversal, and then another that starts from its new gap
_SWAP = 2  # two stretches change places
_REVERSE_BOTH = 3  # two stretches each turn round in their own place

# The columns of the log. Each row is a reversal that replaced the gaps ab and cd by ac and bd.
_A = 0
_B = 1
_C = 2
_D = 3


def improved(ends: Floats, tour: Ints | None, kicks: int) -> Ints:
    """Return a tour of (2 * n, 2) ends, beginning with the ends 0 and 1.

    It is no longer than the given tour. If none is given, it is no longer than always going to the nearest end.
    """
    count = min(NEIGHBOURS + 2, len(ends))
    _, near = cKDTree(ends).query(ends, count)
    near = near.reshape(len(ends), count).astype(np.int64)
    tour = _greedy(ends, near) if tour is None else tour.copy()
    if len(ends) > 2:
        _search(ends, near, tour, kicks if len(ends) >= 8 else 0)
    tour = np.roll(tour, -int(np.argmin(tour)))
    return tour if tour[1] == 1 else np.roll(tour[::-1], 1)


@inlined
def _gap(ends: Floats, a: int, b: int) -> float:
    """Return the distance between two ends."""
    return math.sqrt((ends[a, 0] - ends[b, 0]) ** 2 + (ends[a, 1] - ends[b, 1]) ** 2)


@inlined
def _after(tour: Ints, position: Ints, end: int, direction: int) -> int:
    """Return the next end in the tour: forwards if `direction` is 1, and backwards if it is -1."""
    i = position[end] + direction
    return int(tour[0 if i == len(tour) else i])


@inlined
def _is_between(position: Ints, first: int, end: int, last: int, direction: int) -> bool:
    """Return whether `end` is on the way from `first` to `last`, going round the tour in this direction."""
    to_end = direction * (position[end] - position[first])
    to_last = direction * (position[last] - position[first])
    steps_to_end = to_end + len(position) if to_end < 0 else to_end
    steps_to_last = to_last + len(position) if to_last < 0 else to_last
    return bool(steps_to_end <= steps_to_last)


@kernel
def _greedy(ends: Floats, near: Ints) -> Ints:
    """Return the tour that begins at end 0 and always goes to the nearest end that has not been visited."""
    tour = np.arange(len(ends))
    unvisited = np.arange(len(ends))  # Only the first `unvisited_count` entries are in use.
    unvisited_count = len(ends)
    slot = np.arange(len(ends))  # This is where each end is in `unvisited`, or -1 once it has been visited.
    end = 0
    for k in range(0, len(ends), 2):
        tour[k] = end
        tour[k + 1] = end ^ 1
        for visited in (end, end ^ 1):
            unvisited_count -= 1
            moved = unvisited[unvisited_count]
            unvisited[slot[visited]] = moved
            slot[moved] = slot[visited]
            slot[visited] = -1
        here = end ^ 1
        end = -1
        for neighbour in near[here]:
            if end < 0 and slot[neighbour] >= 0:
                end = neighbour
        if end < 0:  # All the near ends have been visited, so the others must be searched.
            least = np.inf
            for i in range(unvisited_count):
                distance = _gap(ends, here, unvisited[i])
                if distance < least:
                    end = unvisited[i]
                    least = distance
    return tour


@kernel
def _reverse(tour: Ints, position: Ints, a: int, b: int, c: int) -> None:
    """Reverse the stretch from b, which is next to a, to c. If the rest of the tour is shorter, reverse that."""
    size = len(tour)
    if _after(tour, position, a, 1) == b:
        i = position[b]
        j = position[c]
    else:
        i = position[c]
        j = position[b]
    length = (j - i) % size + 1
    if 2 * length > size:
        rest_first = (j + 1) % size
        rest_last = (i - 1) % size
        i = rest_first
        j = rest_last
        length = size - length
    for _ in range(length // 2):
        tour[i], tour[j] = tour[j], tour[i]
        position[tour[i]] = i
        position[tour[j]] = j
        i = i + 1 if i + 1 < size else 0
        j = j - 1 if j else size - 1


@inlined
def _flip(tour: Ints, position: Ints, log: Ints, logged: int, a: int, b: int, c: int, d: int) -> int:
    """Replace the gaps ab and cd by ac and bd. Log that, and return the new length of the log."""
    _reverse(tour, position, a, b, c)
    log[logged, _A] = a
    log[logged, _B] = b
    log[logged, _C] = c
    log[logged, _D] = d
    return logged + 1


@kernel
def _undo(tour: Ints, position: Ints, log: Ints, logged: int, kept: int) -> int:
    """Undo all but the first `kept` reversals in the log, and return its new length."""
    for k in range(logged - 1, kept - 1, -1):
        _reverse(tour, position, log[k, _A], log[k, _C], log[k, _B])
    return kept


@kernel
def _apply(
    tour: Ints, position: Ints, log: Ints, logged: int, kind: int, t1: int, t2: int, t3: int, t4: int, t5: int, t6: int
) -> int:
    """Make a move, and return the new length of the log.

    The gaps t1-t2, t3-t4 and t5-t6 are replaced by t2-t3, t4-t5 and t6-t1. A 2-opt move joins t4 to t1 instead.
    """
    if kind <= _TWO_OPT_TWICE:
        logged = _flip(tour, position, log, logged, t1, t2, t4, t3)
        if kind == _TWO_OPT:
            return logged
        return _flip(tour, position, log, logged, t1, t4, t6, t5)
    if kind == _SWAP:
        logged = _flip(tour, position, log, logged, t1, t2, t3, t4)
        logged = _flip(tour, position, log, logged, t1, t3, t6, t5)
        return _flip(tour, position, log, logged, t3, t5, t2, t4)
    logged = _flip(tour, position, log, logged, t1, t2, t6, t5)
    return _flip(tour, position, log, logged, t2, t5, t3, t4)


@kernel
def _chain(ends: Floats, near: Ints, tour: Ints, position: Ints, log: Ints, logged: int, t1: int) -> tuple[int, float]:
    """Try to shorten the tour, beginning with the gap at t1. Return the log's length and the gain, which may be 0.

    The first move that shortens the tour is made. If there is none, the most promising move is made on trial, and the
    search goes on from there. A chain that gains nothing is undone.
    """
    logged_before = logged
    direction = -1 if _after(tour, position, t1, 1) == t1 ^ 1 else 1
    t2 = _after(tour, position, t1, direction)
    # Each gain is the length of the gaps removed less that of the gaps added, without the gap that closes the tour.
    gain = _gap(ends, t1, t2)
    for step in range(CHAIN):
        direction = 1 if _after(tour, position, t1, 1) == t2 else -1
        best_gain = 0.0
        best_move = (_NO_MOVE, 0, 0, 0, 0)
        for t3 in near[t2]:
            gain_at_t3 = gain - _gap(ends, t2, t3)
            if gain_at_t3 <= GAIN:
                break
            if t3 in (t2, t2 ^ 1, t1):
                continue
            # If the gap at t3 lies behind it, joining t4 to t1 gives a whole tour again.
            can_close = _after(tour, position, t3, direction) == t3 ^ 1
            t4 = _after(tour, position, t3, -direction if can_close else direction)
            gain_at_t4 = gain_at_t3 + _gap(ends, t3, t4)
            if can_close:
                closed_gain = gain_at_t4 - _gap(ends, t4, t1)
                if closed_gain > GAIN:
                    return _apply(tour, position, log, logged, _TWO_OPT, t1, t2, t3, t4, 0, 0), closed_gain
            for t5 in near[t4]:
                gain_at_t5 = gain_at_t4 - _gap(ends, t4, t5)
                if gain_at_t5 <= GAIN:
                    break
                if t5 in (t4, t4 ^ 1, t3, t2, t1):
                    continue
                gap_is_ahead = _after(tour, position, t5, direction) != t5 ^ 1
                t6 = _after(tour, position, t5, direction if gap_is_ahead else -direction)
                # With t5 on the wrong side of t3, the move would split the tour in two.
                must_be_between = gap_is_ahead or not can_close
                if _is_between(position, t2, t5, t3, direction) != must_be_between:
                    continue
                if can_close:
                    kind = _TWO_OPT_TWICE
                elif gap_is_ahead:
                    kind = _SWAP
                else:
                    kind = _REVERSE_BOTH
                gain_at_t6 = gain_at_t5 + _gap(ends, t5, t6)
                closed_gain = gain_at_t6 - _gap(ends, t6, t1)
                if closed_gain > GAIN:
                    return _apply(tour, position, log, logged, kind, t1, t2, t3, t4, t5, t6), closed_gain
                if gain_at_t6 > best_gain:
                    best_gain = gain_at_t6
                    best_move = (kind, t3, t4, t5, t6)
        best_kind, best_t3, best_t4, best_t5, best_t6 = best_move
        if best_kind == _NO_MOVE or step == CHAIN - 1:
            break
        logged = _apply(tour, position, log, logged, best_kind, t1, t2, best_t3, best_t4, best_t5, best_t6)
        gain = best_gain
        t2 = best_t6
    return _undo(tour, position, log, logged, logged_before), 0.0


@kernel
def _search(ends: Floats, near: Ints, tour: Ints, kicks: int) -> None:
    """Shorten the tour in place: once from every end, and then after each kick from the ends that have changed.

    The random numbers come from a fixed seed, so the result is the same every time.
    """
    size = len(tour)
    seed = 12345
    position = np.empty(size, np.int64)
    position[tour] = np.arange(size)
    queue = tour.copy()
    is_queued = np.ones(size, np.bool_)
    waiting = size
    log = np.empty((4096, 4), np.int64)
    for kick in range(kicks + 1):
        logged = 0
        queued_up_to = 0  # The ends in the log before this row have been queued.
        loss = 0.0
        if kick:
            # Two short stretches change places, which no single move would undo.
            draws = np.empty(3, np.int64)  # These choose where the stretches begin, and the length of each.
            for k in range(3):
                seed = (seed * 1103515245 + 12345) % 2**31
                choices = size if k == 0 else min(KICK_SPAN, (size - 2) // 4)
                draws[k] = (seed >> 8) % choices
            is_within_stop = tour[(draws[0] + 1) % size] == tour[draws[0]] ^ 1
            first_gap = draws[0] + is_within_stop
            second_gap = first_gap + 2 * (draws[1] + 1)
            third_gap = second_gap + 2 * (draws[2] + 1)
            t1 = tour[first_gap % size]
            t2 = tour[(first_gap + 1) % size]
            t5 = tour[second_gap % size]
            t6 = tour[(second_gap + 1) % size]
            t3 = tour[third_gap % size]
            t4 = tour[(third_gap + 1) % size]
            loss = _gap(ends, t2, t3) + _gap(ends, t4, t5) + _gap(ends, t6, t1)
            loss -= _gap(ends, t1, t2) + _gap(ends, t3, t4) + _gap(ends, t5, t6)
            logged = _apply(tour, position, log, logged, _SWAP, t1, t2, t3, t4, t5, t6)
        while True:
            for k in range(4 * queued_up_to, 4 * logged):
                end = log[k // 4, k % 4]
                if not is_queued[end]:
                    queue[waiting] = end
                    is_queued[end] = True
                    waiting += 1
            if not kick:  # The first search is never undone, so its log need not be kept.
                logged = 0
            queued_up_to = logged
            if not waiting:
                break
            waiting -= 1
            is_queued[queue[waiting]] = False
            if logged + 3 * CHAIN <= len(log):
                logged, gain = _chain(ends, near, tour, position, log, logged, queue[waiting])
                loss -= gain
        if loss > GAIN:
            _undo(tour, position, log, logged, 0)
