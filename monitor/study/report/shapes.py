"""The figures of a recording's indices."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import NullFormatter, ScalarFormatter

from monitor.engine.indices import gini
from monitor.engine.indices.bands import BANDS_HZ
from monitor.engine.window.ring import pairs_ms
from monitor.study.analysis import spectra
from monitor.study.analysis.indices import ALPHA2_BOXES, Analysis, Method, gini_inputs_ms
from monitor.study.report.figures import BLUE, GREEN, GREY, ORANGE, RED

_GINI_LABELS = {"gini_sequential": "Sequential", "gini_nonsequential": "Non-sequential"}
_BAND_COLOURS = {"vlf": BLUE, "lf": ORANGE, "hf": GREEN}


def poincare(axes: Axes, analysis: Analysis) -> None:
    """Plot each interval against the one before it, coloured by whether the heart slows or speeds up."""
    earlier_ms, later_ms = pairs_ms(analysis.cleaned.beats)
    dense = len(earlier_ms) > 1500
    sides = (
        (later_ms > earlier_ms, BLUE, "Slowing"),
        (later_ms < earlier_ms, ORANGE, "Speeding"),
        (later_ms == earlier_ms, GREY, "_"),
    )
    for side, colour, label in sides:
        size, alpha = (2, 0.25) if dense else (5, 0.6)
        axes.plot(
            earlier_ms[side],
            later_ms[side],
            ".",
            color=colour,
            label=label,
            rasterized=dense,
            ms=size,
            mew=0,
            alpha=alpha,
        )
    limits_ms = np.quantile(earlier_ms, [0.0005, 0.9995]) * [0.95, 1.05]
    axes.plot(limits_ms, limits_ms, color=GREY, linewidth=0.8)
    axes.set(xlim=limits_ms, ylim=limits_ms, aspect="equal", xlabel="Interval (ms)", ylabel="Next interval (ms)")
    for handle in axes.legend(loc="upper left", markerscale=2.5, handletextpad=0).get_lines():
        handle.set_alpha(1)


def lorenz_curves(axes: Axes, analysis: Analysis, method: Method) -> None:
    """Plot the Lorenz curves of the differences and of the intervals, each labelled with its Gini."""
    for name, values_ms in gini_inputs_ms(analysis.cleaned).items():
        axes.plot(
            *gini.lorenz_curve(values_ms, method.bin_ms), label=f"{_GINI_LABELS[name]}, {analysis.values[name]:.3f}"
        )
    axes.plot([0, 1], [0, 1], color=GREY, linewidth=0.8, linestyle=":")
    axes.set(aspect="equal", xlabel="Share of the values", ylabel="Share of their sum")
    axes.legend(loc="upper left", handlelength=1)


def gini_by_bin_width(axes: Axes, analysis: Analysis, method: Method) -> None:
    """Plot both Gini indices for bins of 1 to 64 ms, and mark the width in use."""
    widths_ms = np.geomspace(1, 64, 25)
    for name, values_ms in gini_inputs_ms(analysis.cleaned).items():
        axes.plot(widths_ms, [gini.gini_at(values_ms, width_ms) for width_ms in widths_ms], label=_GINI_LABELS[name])
    axes.axvline(method.bin_ms, color=GREY, linewidth=0.8, linestyle=":")
    axes.set(xscale="log", xticks=[1, 2, 4, 8, 16, 32, 64], ylim=0, xlabel="Bin width (ms)", ylabel="Gini")
    _plain_numbers(axes.xaxis)
    axes.legend()


def fluctuations(axes: Axes, analysis: Analysis, method: Method) -> None:
    """Plot DFA's F(n) on log scales, with the lines of α1 and α2 where they are defined."""
    sizes, values_ms = np.array(list(analysis.fluctuations.items())).T
    axes.loglog(sizes, values_ms, ".", color=GREY, markersize=4)
    fits = (
        (sizes <= method.engine.dfa_largest_box, "dfa_alpha1_classic", "α1", BLUE),
        (sizes >= ALPHA2_BOXES[0], "dfa_alpha2", "α2", RED),
    )
    for inside, name, label, colour in fits:
        if np.isfinite(alpha := analysis.values[name]):
            scale = np.exp(np.mean(np.log(values_ms[inside] / sizes[inside] ** alpha)))
            axes.plot(sizes[inside], scale * sizes[inside] ** alpha, color=colour, label=f"{label} = {alpha:.2f}")
    axes.set(
        xticks=[size for size in (4, 8, 16, 32, 64, 128) if size <= sizes[-1]],
        xlabel="Box (beats)",
        ylabel="Fluctuation (ms)",
    )
    _plain_numbers(axes.xaxis)
    _plain_numbers(axes.yaxis, minor=values_ms.max() < 12 * values_ms.min())
    axes.legend()


def _plain_numbers(axis: Axis, *, minor: bool = False) -> None:
    axis.set_major_formatter(ScalarFormatter())
    axis.set_minor_formatter(ScalarFormatter() if minor else NullFormatter())


def spectrum(axes: Axes, summary: spectra.Spectra) -> None:
    """Plot each method's spectral density up to 0.5 Hz, over the shaded bands. A withheld VLF stays empty."""
    lowest_hz = 0.0 if summary.has_details else BANDS_HZ["vlf"][1]
    for band, (low_hz, high_hz) in BANDS_HZ.items():
        axes.axvspan(low_hz, high_hz, color=_BAND_COLOURS[band], alpha=0.12, linewidth=0)
        axes.text((low_hz + high_hz) / 2, 1.01, band.upper(), ha="center", transform=axes.get_xaxis_transform())
    for prefix, colour, width in zip(spectra.METHODS, (GREY, BLUE, RED), (0.6, 1.4, 1.2), strict=True):
        found = summary.densities[prefix]
        shown = np.where(found.frequency_hz >= lowest_hz, found.density, np.nan)
        axes.plot(found.frequency_hz, shown, color=colour, linewidth=width, label=spectra.METHODS[prefix])
    highest = summary.densities[""].band(max(lowest_hz, 0.02), 0.5).max()
    axes.set(xlim=(0, 0.5), ylim=(0, 1.15 * highest), xlabel="Frequency (Hz)", ylabel="Density (ms²/Hz)")
    axes.legend(loc="upper right")


def theil_parts(axes: Axes, summary: spectra.Spectra) -> None:
    """Plot, for each exponent, the shares of Theil's index within each band and between the bands."""
    parts = {f"within_{band}": (f"Within {band.upper()}", colour) for band, colour in _BAND_COLOURS.items()}
    parts["between"] = ("Between", GREY)
    values = np.array(
        [[summary.values[spectra.split_name(name, part)] for name in spectra.EXPONENTS] for part in parts]
    )
    shares_pct = 100 * values / values.sum(axis=0)
    names = [
        f"{exponent}\n({total:.3g})"
        for exponent, total in zip(spectra.EXPONENTS.values(), values.sum(axis=0), strict=True)
    ]
    for share_pct, below_pct, (label, colour) in zip(
        shares_pct, shares_pct.cumsum(axis=0) - shares_pct, parts.values(), strict=True
    ):
        axes.bar(names, share_pct, bottom=below_pct, color=colour, label=label)
    axes.set(xlabel="Exponent (and the index inside the bands)", ylabel="Share (%)")
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2)
