"""What a user would do instead: recompute the window on each beat. Neither peer cleans or scores."""

import warnings

import antropy
import neurokit2
import nifty_ls
import numpy as np

HZ = np.arange(1, 513) / 1024
EDGES = np.searchsorted(HZ, [0.003, 0.04, 0.15, 0.4])


def _gini(values_ms):
    counts = np.bincount((values_ms / 7.8125).astype(int))
    wealth = np.cumsum(counts * (np.arange(len(counts)) + 0.5))
    return 1 - counts[1:] @ (wealth[1:] + wealth[:-1]) / (len(values_ms) * wealth[-1])


def gini_asymmetry_dfa(rr_ms):
    d = np.diff(rr_ms)
    size, slowing = np.abs(d), d > 0
    angle = np.abs(np.pi / 4 - np.arctan(rr_ms[1:] / rr_ms[:-1]))
    porta = np.count_nonzero(d < 0) / np.count_nonzero(d)
    shares = [each @ slowing / each.sum() for each in (size, size * size, angle)]
    return _gini(rr_ms), _gini(size), porta, shares, antropy.detrended_fluctuation(rr_ms)


def fastest_chain(rr_ms, time_s):
    d = np.diff(rr_ms)
    plain = (rr_ms.mean(), rr_ms.std(), np.sqrt(d @ d / len(d)), np.count_nonzero(np.abs(d) > 50), d.std())
    power = nifty_ls.lombscargle(
        time_s, rr_ms, fmin=HZ[0], fmax=HZ[-1], Nf=512, normalization="psd", fit_mean=False, nthreads=1
    ).power
    ratio = np.abs(power) / power.mean()
    logs = np.log(ratio)
    theil = logs.mean(), ratio @ logs, ratio @ ratio, np.add.reduceat(ratio * logs, EDGES)
    lf = np.sort(power[EDGES[1] : EDGES[2]])
    spectral_gini = np.arange(1 - len(lf), len(lf), 2) @ lf / (len(lf) * lf.sum())
    return plain, gini_asymmetry_dfa(rr_ms), np.add.reduceat(power, EDGES), theil, spectral_gini


def with_neurokit(rr_ms, time_s):
    beats = {"RRI": rr_ms, "RRI_Time": time_s}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return (neurokit2.hrv_time(beats), neurokit2.hrv_frequency(beats), neurokit2.hrv_nonlinear(beats))
