"""The Lomb-Scargle spectrum, from six running sums a frequency, and the indices taken from it."""

import math
from typing import Annotated, TypeAlias

import numpy as np

from monitor.core.intervals import Floats
from monitor.engine.indices import inequality
from monitor.engine.indices.bands import FREQUENCIES, PERIOD_S
from monitor.engine.indices.breathing import breaths_per_min
from monitor.engine.jit import entry_kernel, kernel, vector_kernel
from monitor.engine.state import State, States, allocate
from monitor.engine.window.ring import Beat, Ring, at, new_ring
from monitor.engine.window.row import Row

BLOCK = 32
SINGULAR = 1e-9  # Below this share of its usual size, a frequency's determinant is rounding.
_PERIOD_MS = 1000.0 * PERIOD_S
_PerFrequency: TypeAlias = Annotated[Floats, FREQUENCIES]


class Phases(State):
    """One beat's cosine and sine at each frequency of the first block."""

    cos: Annotated[Floats, BLOCK]
    sin: Annotated[Floats, BLOCK]


class SpectrumSums(State):
    """This class holds the running sums of a window's Lomb-Scargle spectrum, and the density taken from them."""

    y_cos: _PerFrequency
    y_sin: _PerFrequency
    cos: _PerFrequency
    sin: _PerFrequency
    cos_cos: _PerFrequency
    cos_sin: _PerFrequency
    density: _PerFrequency  # ms²/Hz
    new: Phases
    old: Phases
    room: inequality.Inequality
    oldest: int  # The part of the ring that the sums hold.
    end: int


@kernel
def follow(state: SpectrumSums, ring: Ring, oldest: int, end: int) -> None:
    """Update the sums to cover the ring from `oldest` up to `end`, after the window has moved on."""
    while state.oldest < oldest or state.end < end:
        new, old = at(ring, state.end), at(ring, state.oldest)
        enters, leaves = state.end < end, state.oldest < oldest
        _exchange(state, new, enters and new.run > 0, old, leaves and old.run > 0)
        state.end += enters
        state.oldest += leaves


@vector_kernel
def _exchange(state: SpectrumSums, new: Beat, enters: bool, old: Beat, leaves: bool) -> None:
    """Add one beat and take out another. Going through the sums is the cost, so both share one pass."""
    new_turn, old_turn = _fill_phases(state.new, new.end_ms), _fill_phases(state.old, old.end_ms)
    new_offset, old_offset = enters * (1 + 0j), leaves * (1 + 0j)
    new_ms, old_ms = new.rr_ms, old.rr_ms
    for block in range(FREQUENCIES // BLOCK):
        for within in range(BLOCK):
            place = block * BLOCK + within
            cos, sin = _turned(state.new, within, new_offset)
            old_cos, old_sin = _turned(state.old, within, old_offset)
            state.y_cos[place] += new_ms * cos - old_ms * old_cos
            state.y_sin[place] += new_ms * sin - old_ms * old_sin
            state.cos[place] += cos - old_cos
            state.sin[place] += sin - old_sin
            state.cos_cos[place] += cos * cos - old_cos * old_cos
            state.cos_sin[place] += cos * sin - old_cos * old_sin
        new_offset *= new_turn
        old_offset *= old_turn


@vector_kernel
def _fill_phases(phases: Phases, end_ms: float) -> complex:
    """Fill in a beat's phases for the first block of frequencies, and return the last.

    The frequencies are multiples of the first, so one sine and cosine give all the others by rotation.
    """
    angle = 2 * math.pi * (end_ms / _PERIOD_MS - math.floor(end_ms / _PERIOD_MS))
    phases.cos[0], phases.sin[0] = math.cos(angle), math.sin(angle)
    for doubling in range(5):
        known = 1 << doubling
        last = complex(phases.cos[known - 1], phases.sin[known - 1])
        for within in range(known):
            phases.cos[known + within], phases.sin[known + within] = _turned(phases, within, last)
    return complex(phases.cos[BLOCK - 1], phases.sin[BLOCK - 1])


@vector_kernel
def _turned(phases: Phases, within: int, turn: complex) -> tuple[float, float]:
    cos, sin = phases.cos[within], phases.sin[within]
    return cos * turn.real - sin * turn.imag, cos * turn.imag + sin * turn.real


@vector_kernel
def _fill_density(state: SpectrumSums, beats: int, mean_rr_ms: float) -> None:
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
def measure(state: SpectrumSums, row: Row) -> None:
    """Write the spectral indices into the row, which must already hold the time-domain ones.

    They are NaN for fewer than three beats, or for constant ones.
    """
    if row.beats < 3 or not row.sdnn_ms > 0:
        state.density[:] = 0
        row.lf_ms2 = row.hf_ms2 = row.spectral_gini_lf = row.breaths_per_min = np.nan
        row.theil_0 = row.theil_1 = row.theil_2 = row.theil_within = row.theil_between = np.nan
        return
    _fill_density(state, row.beats, row.mean_rr_ms)
    inequality.measure(state.room, state.density, row)
    row.breaths_per_min = breaths_per_min(state.density, row.mean_rr_ms)


def density_of(beats: States[Beat]) -> Floats:
    """The spectrum of these usable beats of a ring, in ms²/Hz."""
    states, ring = allocate(SpectrumSums), new_ring(len(beats))
    ring[: len(beats)] = beats
    _transform(states, ring, len(beats), beats["rr_ms"].mean())
    return np.array(states[0].density)


@entry_kernel
def _transform(states: States[SpectrumSums], ring: Ring, count: int, mean_rr_ms: float) -> None:
    follow(states[0], ring, 0, count)
    _fill_density(states[0], count, mean_rr_ms)
