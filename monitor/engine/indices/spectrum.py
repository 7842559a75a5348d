"""The Lomb-Scargle spectrum, from six running sums a frequency, and the indices taken from it."""

import cmath
import math
from typing import Annotated, TypeAlias

import numpy as np

from monitor.core.intervals import Floats
from monitor.engine.indices import inequality
from monitor.engine.indices.bands import FREQUENCIES, HF_END, HF_START, LF_START, PERIOD_S, VLF_START
from monitor.engine.indices.breathing import breaths_per_min
from monitor.engine.indices.logarithm import fill_logarithms
from monitor.engine.jit import kernel, vector_kernel
from monitor.engine.state import State, States, allocate
from monitor.engine.window.ring import Beat, Ring, at, new_ring
from monitor.engine.window.row import Row

BLOCK = 32
SINGULAR = 1e-9  # Below this share of its usual size, a frequency's determinant is rounding.
_PERIOD_MS = 1000.0 * PERIOD_S
_PerFrequency: TypeAlias = Annotated[Floats, FREQUENCIES]


class Spectrum(State):
    y_cos: _PerFrequency
    y_sin: _PerFrequency
    cos: _PerFrequency
    sin: _PerFrequency
    cos_cos: _PerFrequency
    cos_sin: _PerFrequency
    density: _PerFrequency  # ms²/Hz
    log_density: _PerFrequency
    block_cos: Annotated[Floats, BLOCK]
    block_sin: Annotated[Floats, BLOCK]
    oldest: int  # The part of the ring that the sums hold.
    end: int


@kernel
def follow(state: Spectrum, ring: Ring, oldest: int, end: int) -> None:
    """Make the sums those of a window that has moved on."""
    for first, last, sign in ((state.oldest, oldest, -1), (state.end, end, 1)):
        for index in range(first, last):
            if at(ring, index).run > 0:
                _tally_beat(state, at(ring, index).end_ms, at(ring, index).rr_ms, sign)
    state.oldest, state.end = oldest, end


@vector_kernel
def _tally_beat(state: Spectrum, end_ms: float, rr_ms: float, sign: int) -> None:
    """The frequencies are multiples of the first, so one sine and cosine give all 512 by rotation."""
    turn = cmath.rect(1.0, 2 * math.pi * (end_ms / _PERIOD_MS - math.floor(end_ms / _PERIOD_MS)))
    block_turn = _fill_first_block(state, turn)
    offset = 1.0 + 0.0j
    for block in range(FREQUENCIES // BLOCK):
        for within in range(BLOCK):
            place = block * BLOCK + within
            cos = state.block_cos[within] * offset.real - state.block_sin[within] * offset.imag
            sin = state.block_cos[within] * offset.imag + state.block_sin[within] * offset.real
            state.y_cos[place] += sign * rr_ms * cos
            state.y_sin[place] += sign * rr_ms * sin
            state.cos[place] += sign * cos
            state.sin[place] += sign * sin
            state.cos_cos[place] += sign * cos * cos
            state.cos_sin[place] += sign * cos * sin
        offset *= block_turn


@vector_kernel
def _fill_first_block(state: Spectrum, turn: complex) -> complex:
    """Store turn¹ to turn³², doubling their number each round, and return the last."""
    cos, sin = state.block_cos, state.block_sin
    cos[0], sin[0] = turn.real, turn.imag
    for known in (1, 2, 4, 8, 16):
        last_cos, last_sin = cos[known - 1], sin[known - 1]
        for within in range(known):
            cos[known + within] = cos[within] * last_cos - sin[within] * last_sin
            sin[known + within] = cos[within] * last_sin + sin[within] * last_cos
    return complex(cos[BLOCK - 1], sin[BLOCK - 1])


@vector_kernel
def _fill_density(state: Spectrum, beats: int, mean_rr_ms: float) -> None:
    """The energy of the best-fitting sinusoid, scaled so that a band's sum is its variance."""
    scale = mean_rr_ms / 1000
    for place in range(FREQUENCIES):
        y_cos = state.y_cos[place] - mean_rr_ms * state.cos[place]
        y_sin = state.y_sin[place] - mean_rr_ms * state.sin[place]
        cos_cos, cos_sin = state.cos_cos[place], state.cos_sin[place]
        sin_sin = beats - cos_cos
        determinant = cos_cos * sin_sin - cos_sin * cos_sin
        energy = sin_sin * y_cos * y_cos + cos_cos * y_sin * y_sin - 2 * cos_sin * y_cos * y_sin
        if determinant < SINGULAR * beats * beats:  # Every beat falls on one phase, or its opposite.
            energy, determinant = y_cos * y_cos + y_sin * y_sin, beats
        state.density[place] = max(scale * energy / determinant, 0.0)


@kernel
def measure(state: Spectrum, row: Row) -> None:
    """Needs the row's time domain. Fewer than three beats, or constant ones, have no spectrum."""
    density, logs = state.density, state.log_density
    if row.beats < 3 or not row.sdnn_ms > 0:
        density[:] = 0
        row.lf_ms2 = row.hf_ms2 = row.spectral_gini_lf = row.breaths_per_min = np.nan
        row.theil_0 = row.theil_1 = row.theil_2 = row.theil_within = row.theil_between = np.nan
        return
    _fill_density(state, row.beats, row.mean_rr_ms)
    fill_logarithms(density, logs)
    row.lf_ms2 = inequality.total(density[LF_START:HF_START]) / PERIOD_S
    row.hf_ms2 = inequality.total(density[HF_START:HF_END]) / PERIOD_S
    row.spectral_gini_lf = inequality.gini(density[LF_START:HF_START])
    row.breaths_per_min = breaths_per_min(density, row.mean_rr_ms)

    mean = inequality.total(density) / FREQUENCIES
    row.theil_0 = inequality.theil(density, logs, mean, 0.0)
    row.theil_1 = inequality.theil(density, logs, mean, 1.0)
    row.theil_2 = inequality.theil(density, logs, mean, 2.0)

    count = HF_END - VLF_START
    mean = inequality.total(density[VLF_START:HF_END]) / count
    within = 0.0
    for start, end in ((VLF_START, LF_START), (LF_START, HF_START), (HF_START, HF_END)):
        within += inequality.band_part(density[start:end], logs[start:end], count, mean, 1.0)
    row.theil_within = within
    row.theil_between = inequality.theil(density[VLF_START:HF_END], logs[VLF_START:HF_END], mean, 1.0) - within


def density_of(beats: States[Beat]) -> Floats:
    """The spectrum of these usable beats of a ring, in ms²/Hz."""
    states, ring = allocate(Spectrum), new_ring(len(beats))
    ring[: len(beats)] = beats
    _transform(states, ring, len(beats), beats["rr_ms"].mean())
    return np.array(states[0].density)


@kernel
def _transform(states: States[Spectrum], ring: Ring, count: int, mean_rr_ms: float) -> None:
    follow(states[0], ring, 0, count)
    _fill_density(states[0], count, mean_rr_ms)
