"""Soundings and boreholes as the sampler takes them: a few numbers each, with errors of 1.

A sounding's data are whitened by their `Errors`. All the signals that any ground can give it then
lie near a space of few dimensions, and so do its kernel's entries. Both are kept only in those.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import linalg

from mrsflow.base.notes import with_code
from mrsflow.inversion.data import DECAY_TIMES
from mrsflow.inversion.section.errors import Errors
from mrsflow.inversion.section.grid import Grid
from mrsflow.inversion.section.kernels import SQUARE, TO_EDGES
from mrsflow.inversion.section.result import overlaps
from mrsflow.inversion.section.sampler.priors import SHARED, TANGENTS
from mrsflow.inversion.section.sampler.state import Problem
from mrsflow.inversion.section.stations import LineStation

COMPONENTS = DATA = 32  # so many fill the processor's vectors
CELL_WEIGHT = 8  # of single cells beside whole blocks, so that thin bodies are kept too
LEVELS_TRIED = slice(4, None, 8)  # the decay times for which the two spaces are chosen
# What a borehole says of a zone's mean water content: the value, and one sigma.
UNSATURATED, SATURATED, TIGHT = (0.0, 0.05), (0.2, 0.12), (0.0, 0.012)


class Observer(NamedTuple):
    """One entry of each of the first fields of `Problem`."""

    sums: np.ndarray
    first_column: int
    readings: np.ndarray
    data: np.ndarray
    slopes: np.ndarray
    departure_variance: np.ndarray
    has_phase: bool

    def with_departure(self, departure: float) -> "Observer":
        """With this one, whatever the chain draws."""
        weights = 1 / np.sqrt(1 + departure**2 * self.departure_variance)
        return self._replace(
            readings=self.readings * weights[:, None].astype(np.float32),
            data=self.data * weights,
            slopes=self.slopes * weights,
            departure_variance=np.zeros_like(weights),
        )

    def in_16_bits(self) -> "Observer":
        """With sums that are integers, and good to 3e-5 of each component's largest.

        On a long line the chains mostly wait for the memory, and these are half as much to read.
        """
        unit = np.exp2(np.frexp(abs(self.sums).max(axis=(0, 1, 2)))[1] - 15, dtype=np.float32)
        sums = np.rint(self.sums / unit).clip(max=2**15 - 1).astype(np.int16)
        return self._replace(sums=sums, readings=self.readings * unit)


def problem_of(observers: Sequence[Observer], grid: Grid, kinds: np.ndarray) -> Problem:
    """The observers must be in their order along the line."""
    observers = [each.in_16_bits() for each in observers]
    fields = dict(zip(Observer._fields, map(np.array, zip(*observers, strict=True)), strict=True))
    first_columns = fields.pop("first_column")
    columns = np.arange(len(grid.distances_m))
    seeing = np.searchsorted(first_columns, np.c_[columns - grid.window, columns], "right")
    return Problem(
        first_columns=first_columns,
        observers=np.asarray(seeing),
        kinds=kinds,
        layer_step=grid.layer_step,
        **fields,
    )


def sounding_observer(errors: Errors, model_error: float, first_column: int) -> Observer:
    root = np.linalg.cholesky(errors.covariance(model_error))
    whitening = linalg.solve_triangular(root, np.eye(len(root)), lower=True)
    tables = errors.tables.reshape(*errors.tables.shape[:3], -1).view(np.float32)

    def readings(entries: np.ndarray, levels: slice) -> np.ndarray:
        """(level, entry, datum) from entries of the tables (entry, part)."""
        by_rate = np.ascontiguousarray(entries).view(complex)
        by_rate = by_rate.reshape(len(entries), *errors.tables.shape[3:])
        amplitudes_nV = np.tensordot(errors.kernels.rate_weights[levels], by_rate, (1, 1))
        return errors.as_data(amplitudes_nV[..., None] * errors.decays[levels, None])

    # Any block's signal is a sum of four blocks' that reach from a corner.
    corners = (
        tables[SQUARE].astype(float).cumsum(axis=0).cumsum(axis=1).reshape(-1, tables.shape[-1])
    )
    corners = np.r_[corners, CELL_WEIGHT * tables[SQUARE].reshape(corners.shape)]
    spread = corners.T @ corners
    white = readings(np.eye(tables.shape[-1]), LEVELS_TRIED) @ whitening.T
    metric = np.einsum("tpd,tsd->ps", white, white, optimize=True)
    encoding, decoding = _components(spread, metric)

    signals = (decoding @ white).reshape(-1, len(root))
    data = errors.as_data(errors.measured * np.array([1, -1j])[:, None, None]) @ whitening.T
    if not errors.station.with_phases:
        data[1] = 0
    strongest = np.linalg.eigh(signals.T @ signals)[1][:, ::-1][:, : DATA - len(data)]
    # With the data themselves in that space, no phase can turn any of them out of it.
    basis = np.linalg.qr(np.c_[strongest, data.T])[0]
    projection = _padded(basis, DATA).T @ whitening
    variances, rotation = np.linalg.eigh(projection @ errors.departure_covariance @ projection.T)
    projection = rotation.T @ projection
    return Observer(
        np.einsum("es,vcsm->vecm", TO_EDGES, tables @ encoding, optimize=True).astype("f4", "C"),
        first_column,
        np.asarray(
            (readings(decoding, slice(None)) @ projection.T).swapaxes(1, 2), np.float32, "C"
        ),
        data @ root.T @ projection.T,
        errors.as_data(errors.slopes) @ projection.T,
        np.maximum(variances, 0),
        errors.station.with_phases,
    )


def borehole_observer(station: LineStation, grid: Grid, first_column: int) -> Observer | None:
    """Known depths, as the mean water contents of zones above and below them, under the station.

    One that the station's own sounding contradicts is not used, and so cannot hide any water.
    """
    zones, site = [], station.situation.site
    bedrock, table = site.known_bedrock, site.known_water_table
    if table and not with_code(
        station.notes, "water_above_water_table", "no_aquifer_at_water_table"
    ):
        above_m, below_m = table.depth_m - table.tolerance_m, table.depth_m + table.tolerance_m
        end_m = min(below_m + 2 * table.tolerance_m, bedrock.depth_m if bedrock else np.inf)
        just_above_m = max(above_m - 2 * table.tolerance_m, 0)
        zones += [(0, just_above_m, *UNSATURATED), (just_above_m, above_m, *UNSATURATED)]
        zones.append((below_m, end_m, *SATURATED))
    if bedrock and not with_code(station.notes, "water_in_bedrock"):
        depths_m = (bedrock.depth_m + bedrock.tolerance_m) * np.array([1, 1.2, 1.6, 2.5])
        zones += [(top_m, bottom_m, *TIGHT) for top_m, bottom_m in pairwise(depths_m)]
    zones = [each for each in zones if each[0] < each[1] <= grid.edges_m[-1]]
    if not zones:
        return None
    sums = np.zeros((len(TANGENTS), len(grid.edges_m), grid.window, COMPONENTS), np.float32)
    data = np.zeros((2, DATA))
    for index, (top_m, bottom_m, water, error) in enumerate(zones):
        shares = overlaps(grid.edges_m, np.array([top_m, bottom_m]))[:, 0] / (bottom_m - top_m)
        sums[:, 1:, grid.window // 2, index] = shares.cumsum() / error
        data[0, index] = water / error
    readings = np.tile(np.eye(DATA, COMPONENTS, dtype=np.float32), (DECAY_TIMES, 1, 1))
    nothing = np.zeros((SHARED, DATA)), np.zeros(DATA)
    return Observer(sums, first_column, readings, data, *nothing, has_phase=False)


def _components(spread: np.ndarray, metric: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The matrices (part, component) and (component, part) that shorten entries and restore them.

    They lose least of entries with the covariance `spread`, whose size is measured by `metric`.
    """
    sizes, directions = np.linalg.eigh(metric)
    root = directions * np.sqrt(np.maximum(sizes, 0))
    variances, axes = (
        each[..., ::-1][..., :COMPONENTS] for each in np.linalg.eigh(root.T @ spread @ root)
    )
    kept = variances > 1e-12 * variances[0]
    encoding = root @ axes[:, kept] / np.sqrt(variances[kept])
    return _padded(encoding, COMPONENTS), _padded(spread @ encoding, COMPONENTS).T


def _padded(matrix: np.ndarray, columns: int) -> np.ndarray:
    return np.pad(matrix, ((0, 0), (0, columns - matrix.shape[1])))
