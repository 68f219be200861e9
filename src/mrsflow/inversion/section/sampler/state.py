"""What a chain is given, and what it carries from step to step.

The axes of the arrays:

- *observer*: a sounding or a borehole, in order along the line. Each sees a *window* of columns.
- *component*: one of the few numbers that span all the signals that an observer can get.
- *datum*: one of the few independent numbers to which its data are reduced.
- *level*: one of the decay times for which the data are tabulated.
- *slot*: a body, or something else that has an amount; see `priors`.
"""

from typing import NamedTuple

import numpy as np

from mrsflow.base.compiled import inner
from mrsflow.inversion.section.sampler.priors import DATA, HOST

PHASE, DEPARTURE = range(2)  # an observer's own unknowns; the second is a score from 0 to 1
# The entries of a shape. The depths are sinh(layer · `Problem.layer_step`), which are metres but
# for a factor, and the cover is the share that hides what has a lower rank.
UPPER, LOWER, COVER = range(3)
# The entries of `Work.counts`. The observers and the columns are those that the step concerns,
# and the slot is that of the body that it changes, or else the host's.
NEAR, SEEN, FIRST_OBSERVER, END_OBSERVER, FIRST_COLUMN, END_COLUMN, SLOT, EFFORT = range(8)
MANY_PIECES = 2000


class Problem(NamedTuple):
    """The kernels and the data, as `observers` reduces them."""

    # (observer, tangent, edge, column of its window, component): the signal of pure water from the
    # surface down to each edge. A step reads along the columns, and waits mostly for the memory.
    sums: np.ndarray
    first_columns: np.ndarray  # (observer,): of its window
    observers: np.ndarray  # (column, 2): the first that sees it, and the one after the last
    readings: np.ndarray  # (observer, level, datum, component): they turn a signal into data
    data: np.ndarray  # (observer, 2, datum): as they are, and turned back by a right angle
    slopes: np.ndarray  # (observer, shared, datum): how the data change with what the line shares
    departure_variance: np.ndarray  # (observer, datum), for a departure of 1; the rest is 1
    has_phase: np.ndarray  # (observer,) bool
    kinds: np.ndarray  # (kind, column of `priors`); the first are those of what is shared
    layer_step: float


class Point(NamedTuple):
    """All the unknowns."""

    bodies: np.ndarray  # (slot, field)
    amounts: np.ndarray  # (slot,)
    own: np.ndarray  # (observer, 2)
    tangent: np.ndarray  # (1,): of the obliquity


class State(NamedTuple):
    """The fields of a `Point`, and its least-squares problem in the amounts."""

    bodies: np.ndarray
    amounts: np.ndarray
    own: np.ndarray
    tangent: np.ndarray
    shapes: np.ndarray  # (slot, column, 3)
    signals: np.ndarray  # (observer, slot, component): of what is left visible of each body
    weights: np.ndarray  # (observer, datum): the inverse of each one's error
    designs: np.ndarray  # (observer, slot, datum): the weighted data for an amount of 1
    gram: np.ndarray  # (slot, slot): the products of those, summed over the observers


class Work(NamedTuple):
    """Room for one step."""

    counts: np.ndarray
    near: np.ndarray  # (slot,): the bodies in the step's columns, the highest rank first
    seen: np.ndarray  # (slot,): the slots that its observers see
    windows: np.ndarray  # (slot, 2): the columns of each, before the step or after it
    chosen: np.ndarray  # (slot,): those of them in one column, or that one observer sees
    is_changed: np.ndarray  # (observer, slot) bool
    free: np.ndarray  # (slot,): the slots whose amounts are drawn anew
    held: np.ndarray  # (slot,): the amounts of all others
    cholesky: np.ndarray  # (slot, slot)
    solved: np.ndarray  # (slot,)
    pieces: np.ndarray  # (piece, 5): the ground that changes hands; see `painting`
    signal: np.ndarray  # (component,)


def new_state(problem: Problem, point: Point) -> State:
    """With nothing computed yet."""
    slots, (observers, _, data, components) = len(point.bodies), problem.readings.shape
    return State(
        **{name: each.copy() for name, each in point._asdict().items()},
        shapes=np.zeros((slots, len(problem.observers), 3)),
        signals=np.zeros((observers, slots, components), np.float32),
        weights=np.zeros((observers, data)),
        designs=np.zeros((observers, slots, data)),
        gram=np.zeros((slots, slots)),
    )


def new_work(state: State) -> Work:
    observers, slots, components = state.signals.shape
    return Work(
        counts=np.zeros(EFFORT + 1, np.intp),
        near=np.zeros(slots, np.intp),
        seen=np.zeros(slots, np.intp),
        windows=np.zeros((slots, 2), np.intp),
        chosen=np.zeros(slots, np.intp),
        is_changed=np.zeros((observers, slots), bool),
        free=np.zeros(slots, np.intp),
        held=np.zeros(slots),
        cholesky=np.zeros((slots, slots)),
        solved=np.zeros(slots),
        pieces=np.zeros((MANY_PIECES + 4 * slots**2, 5)),  # one more column always fits
        signal=np.zeros(components, np.float32),
    )


@inner
def settle(source: State, target: State, work: Work, first_slot: int, end_slot: int) -> None:
    """Make the two states alike after a step that has changed the bodies in this range of slots."""
    counts, seen, is_changed = work.counts, work.seen, work.is_changed
    signals, designs, gram, shapes = source.signals, source.designs, source.gram, source.shapes
    for observer in range(counts[FIRST_OBSERVER], counts[END_OBSERVER]):
        for index in range(counts[SEEN]):
            slot = seen[index]
            if is_changed[observer, slot]:
                is_changed[observer, slot] = False
                for component in range(signals.shape[2]):
                    target.signals[observer, slot, component] = signals[observer, slot, component]
                for datum in range(designs.shape[2]):
                    target.designs[observer, slot, datum] = designs[observer, slot, datum]
                if slot == DATA:
                    assign(target.weights[observer], source.weights[observer])
                    assign(target.own[observer], source.own[observer])
    for i in range(counts[SEEN]):
        target.amounts[seen[i]] = source.amounts[seen[i]]
        for j in range(counts[SEEN]):
            target.gram[seen[i], seen[j]] = gram[seen[i], seen[j]]
    for slot in range(max(first_slot, HOST), end_slot):
        assign(target.bodies[slot], source.bodies[slot])
        for column in range(counts[FIRST_COLUMN], counts[END_COLUMN]):
            for entry in range(3):
                target.shapes[slot, column, entry] = shapes[slot, column, entry]
    target.tangent[0] = source.tangent[0]


@inner
def assign(target: np.ndarray, source: np.ndarray) -> None:
    """A plain loop, since numba's slice assignment is slow both to compile and to run."""
    for index in range(len(source)):
        target[index] = source[index]
