"""The least-squares problem in the amounts: the designs, and their products.

Everything is divided by the data's errors, so that χ² is ``amounts @ gram @ amounts``.
"""

import math

import numpy as np

from mrsflow.base.compiled import inner
from mrsflow.inversion.section.sampler.priors import (
    DATA,
    KIND,
    LOG_T2,
    UNUSED,
    compiled_departure_of,
)
from mrsflow.inversion.section.sampler.state import (
    DEPARTURE,
    EFFORT,
    END_OBSERVER,
    FIRST_OBSERVER,
    PHASE,
    SEEN,
    Problem,
    State,
    Work,
)

DESIGN_EFFORT = 8  # one design and its products take about as long as so many pieces of paint


@inner
def set_weights(problem: Problem, state: State, observer: int) -> float:
    """For its departure. It returns the logarithm of their product."""
    squared, log_product = compiled_departure_of(state.own[observer, DEPARTURE]) ** 2, 0.0
    for datum in range(state.weights.shape[1]):
        variance = 1 + squared * problem.departure_variance[observer, datum]
        state.weights[observer, datum] = 1 / math.sqrt(variance)
        log_product -= math.log(variance) / 2
    return log_product


@inner
def update(problem: Problem, now: State, trial: State, work: Work) -> None:
    """Give `trial` the designs that are marked as changed, and all their products."""
    _set_designs(problem, trial, work)
    counts, seen, is_changed, windows = work.counts, work.seen, work.is_changed, work.windows
    old, new, gram = now.designs, trial.designs, trial.gram
    for observer in range(counts[FIRST_OBSERVER], counts[END_OBSERVER]):
        first = problem.first_columns[observer]
        end, visible, count = first + problem.sums.shape[3], work.chosen, 0
        for index in range(counts[SEEN]):
            if windows[seen[index], 0] < end and windows[seen[index], 1] > first:
                visible[count] = seen[index]
                count += 1
        for i in range(count):
            slot = visible[i]
            if not is_changed[observer, slot]:
                continue
            for j in range(count):
                other, change = visible[j], 0.0
                if j < i and is_changed[observer, other]:
                    continue
                for datum in range(new.shape[2]):
                    change += new[observer, slot, datum] * new[observer, other, datum]
                    change -= old[observer, slot, datum] * old[observer, other, datum]
                gram[slot, other] = gram[other, slot] = gram[slot, other] + change


@inner
def _set_designs(problem: Problem, state: State, work: Work) -> None:
    designs, signals, readings, data = state.designs, state.signals, problem.readings, problem.data
    for observer in range(work.counts[FIRST_OBSERVER], work.counts[END_OBSERVER]):
        first = problem.first_columns[observer]
        for index in range(work.counts[SEEN]):
            slot = work.seen[index]
            start, end = work.windows[slot, 0], work.windows[slot, 1]
            is_visible = start < first + problem.sums.shape[3] and end > first
            if not (is_visible and work.is_changed[observer, slot]):
                continue
            if slot < DATA:
                for datum in range(designs.shape[2]):
                    designs[observer, slot, datum] = problem.slopes[observer, slot, datum]
            elif slot == DATA:
                phase_rad = state.own[observer, PHASE]
                cos, sin = math.cos(phase_rad), math.sin(phase_rad)
                for datum in range(designs.shape[2]):
                    turned = cos * data[observer, 0, datum] + sin * data[observer, 1, datum]
                    designs[observer, slot, datum] = turned
            else:
                if state.bodies[slot, KIND] == UNUSED:  # rounding would leave a trace
                    for component in range(signals.shape[2]):
                        signals[observer, slot, component] = 0
                place = state.bodies[slot, LOG_T2] * (readings.shape[1] - 1)
                level = int(place)
                shorter, longer = np.float32(level + 1 - place), np.float32(place - level)
                for datum in range(designs.shape[2]):
                    value = np.float32(0)
                    for component in range(signals.shape[2]):
                        value += signals[observer, slot, component] * (
                            shorter * readings[observer, level, datum, component]
                            + longer * readings[observer, level + 1, datum, component]
                        )
                    designs[observer, slot, datum] = value
            for datum in range(designs.shape[2]):
                designs[observer, slot, datum] *= state.weights[observer, datum]
            work.counts[EFFORT] += DESIGN_EFFORT
