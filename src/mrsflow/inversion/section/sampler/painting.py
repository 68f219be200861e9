"""Each body's signal: that of the ground which it covers, and which no higher rank hides.

The kernels are kept as sums from the surface down. So in each column, the signal between two depths
is the difference of two such sums. A change moves that signal from one body to another.
"""

import math

import numpy as np

from mrsflow.base.compiled import inner
from mrsflow.inversion.section.sampler.priors import (
    BOTTOM,
    DATA,
    END,
    END_FADE,
    HOST,
    KIND,
    RANK,
    START,
    START_FADE,
    TANGENTS,
    TOP,
    UNUSED,
    fade_columns,
)
from mrsflow.inversion.section.sampler.state import (
    COVER,
    EFFORT,
    END_COLUMN,
    END_OBSERVER,
    FIRST_COLUMN,
    FIRST_OBSERVER,
    LOWER,
    MANY_PIECES,
    NEAR,
    SEEN,
    UPPER,
    Problem,
    State,
    Work,
)

# A piece is a share of one column's ground between two depths, and the slot that loses it.
PIECE_COLUMN, PIECE_TOP, PIECE_BOTTOM, PIECE_SHARE, PIECE_LOSER = range(5)
FIRST_TANGENT, TANGENT_STEP = TANGENTS[0], TANGENTS[1] - TANGENTS[0]


@inner
def columns_of(bodies: np.ndarray, slot: int, columns: int) -> tuple[int, int]:
    """A body's first column, and the one after its last. An unused slot has none."""
    if bodies[slot, KIND] == UNUSED:
        return columns, 0
    return int(max(bodies[slot, START], 0)), int(min(bodies[slot, END] + 1, columns))


@inner
def set_shape(problem: Problem, state: State, slot: int, first: int, end: int) -> None:
    """In these columns."""
    bodies, shapes, step = state.bodies, state.shapes, problem.layer_step
    for column in range(first, end):
        shapes[slot, column, UPPER] = shapes[slot, column, LOWER] = shapes[slot, column, COVER] = 0
    if bodies[slot, KIND] == UNUSED:
        return
    deepest = math.sinh(step * (problem.sums.shape[2] - 1))
    for surface, entry in ((TOP, UPPER), (BOTTOM, LOWER)):
        depth = math.sinh(step * bodies[slot, surface + 2])
        for at in range(surface + 1, surface + 2 * int(bodies[slot, surface]) - 1, 2):
            left, right, before = bodies[slot, at], bodies[slot, at + 2], depth
            depth = math.sinh(step * bodies[slot, at + 3])
            slope = (depth - before) / (right - left)
            for column in range(max(int(left + 0.5), first), min(int(right + 0.5), end)):
                between = before + slope * (column + 0.5 - left)
                least = shapes[slot, column, UPPER]  # where the two cross, the body pinches out
                shapes[slot, column, entry] = min(max(between, least), deepest)
    rising, falling = fade_columns(bodies[slot, START_FADE]), fade_columns(bodies[slot, END_FADE])
    for column in range(first, end):
        inside = (column + 0.5 - bodies[slot, START]) / rising
        inside = min(inside, (bodies[slot, END] - column - 0.5) / falling)
        shapes[slot, column, COVER] = min(max(inside, 0.0), 1.0)


@inner
def gather(problem: Problem, now: State, trial: State, work: Work, first: int, end: int) -> None:
    """Note what a change in these columns concerns: observers, and the slots of either state."""
    counts, near, seen, windows = work.counts, work.near, work.seen, work.windows
    columns, bodies, new_bodies = len(problem.observers), now.bodies, trial.bodies
    counts[FIRST_COLUMN], counts[END_COLUMN] = first, end
    counts[FIRST_OBSERVER] = problem.observers[first, 0]
    counts[END_OBSERVER] = problem.observers[end - 1, 1]
    first_seen, end_seen = first, end
    for observer in range(counts[FIRST_OBSERVER], counts[END_OBSERVER]):
        first_seen = min(first_seen, problem.first_columns[observer])
        end_seen = max(end_seen, problem.first_columns[observer] + problem.sums.shape[3])
    for slot in range(HOST):
        seen[slot], windows[slot, 0], windows[slot, 1] = slot, 0, columns
    counts[NEAR], counts[SEEN] = 0, HOST
    for slot in range(HOST, len(bodies)):
        old, new = columns_of(bodies, slot, columns), columns_of(new_bodies, slot, columns)
        left, right = min(old[0], new[0]), max(old[1], new[1])
        windows[slot, 0], windows[slot, 1] = left, right
        if left < end_seen and right > first_seen:
            seen[counts[SEEN]] = slot
            counts[SEEN] += 1
        if left < end and right > first:
            at = counts[NEAR]
            while at and bodies[near[at - 1], RANK] < bodies[slot, RANK]:
                near[at] = near[at - 1]
                at -= 1
            near[at] = slot
            counts[NEAR] += 1


@inner
def reshape(problem: Problem, now: State, trial: State, work: Work, slot: int) -> None:
    """Give `trial` the shape and the signals that follow from its changed body."""
    columns, old, new = len(problem.observers), now.shapes, trial.shapes
    before, after = columns_of(now.bodies, slot, columns), columns_of(trial.bodies, slot, columns)
    whole = min(before[0], after[0]), max(before[1], after[1])
    set_shape(problem, trial, slot, *whole)
    old_rank, new_rank = now.bodies[slot, RANK], trial.bodies[slot, RANK]
    first, end = whole
    if old_rank == new_rank and min(now.bodies[slot, KIND], trial.bodies[slot, KIND]) != UNUSED:
        while end - first > 1 and _is_alike(old, new, slot, first):
            first += 1
        while end - first > 1 and _is_alike(old, new, slot, end - 1):
            end -= 1
    gather(problem, now, trial, work, first, end)
    near, count = work.near[: work.counts[NEAR]], 0
    for column in range(first, end):
        was_upper, was_lower = old[slot, column, UPPER], old[slot, column, LOWER]
        upper, lower = new[slot, column, UPPER], new[slot, column, LOWER]
        was_cover, cover = old[slot, column, COVER], new[slot, column, COVER]
        coats = (was_upper, was_lower, -was_cover, old_rank), (upper, lower, cover, new_rank)
        if was_cover == cover and old_rank == new_rank:
            coats = (upper, was_upper, cover, new_rank), (was_lower, lower, cover, new_rank)
        for coat in coats:
            if coat[0] != coat[1] and coat[2]:
                count = _paint(trial.bodies, new, near, slot, column, coat, work, count)
        if count > MANY_PIECES or column == end - 1:
            _hand_over(problem, trial, work, slot, count)
            count = 0


@inner
def repaint_all(problem: Problem, now: State, trial: State, work: Work) -> None:
    """Give `trial` all its shapes and signals anew, from the host upwards."""
    columns, shapes, pieces = len(problem.observers), trial.shapes, work.pieces
    gather(problem, now, trial, work, 0, columns)
    trial.signals.fill(0)
    for index in range(work.counts[NEAR] - 1, -1, -1):
        slot, near, count = work.near[index], work.near[index : work.counts[NEAR]], 0
        first, end = columns_of(trial.bodies, slot, columns)
        set_shape(problem, trial, slot, first, end)
        for column in range(first, end):
            upper, lower = shapes[slot, column, UPPER], shapes[slot, column, LOWER]
            coat = upper, lower, shapes[slot, column, COVER], trial.bodies[slot, RANK]
            if slot == HOST:  # it takes its ground from a slot whose signal is never read
                count = _add_piece(pieces, count, (float(column), upper, lower, 1.0, float(DATA)))
            else:
                count = _paint(trial.bodies, shapes, near, slot, column, coat, work, count)
            if count > MANY_PIECES or column == end - 1:
                _hand_over(problem, trial, work, slot, count)
                count = 0
    for observer in range(len(work.is_changed)):
        for index in range(work.counts[SEEN]):
            work.is_changed[observer, work.seen[index]] = True


@inner
def _is_alike(old: np.ndarray, new: np.ndarray, slot: int, column: int) -> bool:
    return bool(
        old[slot, column, UPPER] == new[slot, column, UPPER]
        and old[slot, column, LOWER] == new[slot, column, LOWER]
        and old[slot, column, COVER] == new[slot, column, COVER]
    )


@inner
def _paint(
    bodies: np.ndarray,
    shapes: np.ndarray,
    near: np.ndarray,
    slot: int,
    column: int,
    coat: tuple[float, float, float, float],
    work: Work,
    count: int,
) -> int:
    """Add the pieces that a body takes from those that are near, and return their new number.

    The `coat` is two depths, a cover and a rank. It gives ground back if the depths are reversed.
    """
    (upper, lower, cover, rank), pieces, here = coat, work.pieces, work.chosen
    if upper > lower:
        upper, lower, cover = lower, upper, -cover
    others = 0
    for index in range(len(near)):
        if near[index] != slot and shapes[near[index], column, COVER]:
            here[others] = near[index]
            others += 1
    while upper < lower:
        until = lower  # the next depth at which another body starts or ends
        for index in range(others):
            other = here[index]
            if upper < shapes[other, column, UPPER]:
                until = min(until, shapes[other, column, UPPER])
            elif upper < shapes[other, column, LOWER]:
                until = min(until, shapes[other, column, LOWER])
                if shapes[other, column, COVER] == 1:
                    break
        left = cover  # after the bodies so far have hidden their share
        for index in range(others):
            other = here[index]
            if shapes[other, column, UPPER] <= upper < shapes[other, column, LOWER]:
                share = left * shapes[other, column, COVER]
                if share and bodies[other, RANK] < rank:
                    piece = float(column), upper, until, share, float(other)
                    count = _add_piece(pieces, count, piece)
                left -= share
                if not left:
                    break
        upper = until
    return count


@inner
def _add_piece(
    pieces: np.ndarray, count: int, piece: tuple[float, float, float, float, float]
) -> int:
    for entry in range(len(piece)):
        pieces[count, entry] = piece[entry]
    return count + 1


@inner
def _hand_over(problem: Problem, state: State, work: Work, gainer: int, count: int) -> None:
    """Move the signals of so many pieces to this body, from those that lose them."""
    sums, signals, signal, pieces = problem.sums, state.signals, work.signal, work.pieces
    for piece in range(count):
        for entry in range(PIECE_TOP, PIECE_BOTTOM + 1):
            depth = pieces[piece, entry]
            pieces[piece, entry] = math.log(depth + math.sqrt(depth**2 + 1)) / problem.layer_step
    place = (state.tangent[0] - FIRST_TANGENT) / TANGENT_STEP
    first_view, last_layer = min(int(place), sums.shape[1] - 2), sums.shape[2] - 2
    for observer in range(work.counts[FIRST_OBSERVER], work.counts[END_OBSERVER]):
        first_column, loser = problem.first_columns[observer], UNUSED
        if not count or pieces[count - 1, PIECE_COLUMN] < first_column:
            break  # nor does any later observer see them
        for piece in range(count + 1):
            at = int(pieces[piece, PIECE_COLUMN]) - first_column
            is_done = piece == count or at >= sums.shape[3]
            if at < 0 and not is_done:
                continue
            if loser != UNUSED and (is_done or loser != pieces[piece, PIECE_LOSER]):
                for component in range(len(signal)):
                    signals[observer, gainer, component] += signal[component]
                for component in range(len(signal)):
                    signals[observer, loser, component] -= signal[component]
                    signal[component] = 0
                work.is_changed[observer, gainer] = work.is_changed[observer, loser] = True
            if is_done:
                break
            top, bottom = pieces[piece, PIECE_TOP], pieces[piece, PIECE_BOTTOM]
            i, j = min(int(top), last_layer), min(int(bottom), last_layer)
            loser = int(pieces[piece, PIECE_LOSER])
            for view in range(first_view, first_view + 2):
                weight = pieces[piece, PIECE_SHARE] * (1 - abs(place - view))
                a, b = np.float32(weight * (top - i - 1)), np.float32(weight * (i - top))
                c, d = np.float32(weight * (1 + j - bottom)), np.float32(weight * (bottom - j))
                for component in range(len(signal)):
                    signal[component] += (
                        a * sums[observer, view, i, at, component]
                        + b * sums[observer, view, i + 1, at, component]
                        + c * sums[observer, view, j, at, component]
                        + d * sums[observer, view, j + 1, at, component]
                    )
            work.counts[EFFORT] += 1
