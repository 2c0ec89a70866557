"""The diagnostic plot of `denoise`: does the model describe this matrix?"""

from __future__ import annotations

from typing import Any

import numpy as np

from oampverify.estimation.result import Denoised, Eigenvalues, Factor
from oampverify.report.canvas import COLOURS, new_figure, whole_ticks

_NAMES = ("u (rows)", "v (columns)")
_GREY = "0.78"


def draw_denoised(result: Denoised) -> Any:
    if not result.factors:
        figure, (spectrum,) = new_figure(result.headline, 1, 1, (7, 3.8))
        _draw_spectrum(spectrum, result.eigenvalues)
        return figure
    figure, (spectrum, progress, *laws) = new_figure(result.headline, 2, 2, (9.5, 6.4))
    _draw_spectrum(spectrum, result.eigenvalues)
    for panel, factor, name, colour in zip(laws, result.factors, _NAMES, COLOURS, strict=False):
        _draw_law(panel, factor, name, colour)
        progress.plot(range(1, len(factor.cos2)), factor.cos2[1:], "o-", color=colour, markersize=3, label=name)
        progress.axhline(factor.cos2[0], color=colour, linestyle="--", linewidth=0.9)
    progress.plot([], [], "--", color="0.3", linewidth=0.9, label="PCA")
    progress.set(xlabel="iteration t", ylabel="predicted cos² with the signal")
    progress.margins(y=0.15)
    progress.ticklabel_format(axis="y", useOffset=False)
    whole_ticks(progress)
    _legend(progress)
    return figure


def _legend(panel: Any) -> None:
    panel.legend(frameon=False, fontsize=8, ncols=3, loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0.2)


def _bin_count(values: Any) -> int:
    return int(np.clip(1.5 * np.sqrt(len(values)), 5, 70))


def _draw_spectrum(panel: Any, eigenvalues: Eigenvalues) -> None:
    """An outlier so far out that it would squeeze the noise flat is named at the margin."""
    noise, height, reach = eigenvalues.noise, 1.0, np.inf
    if len(noise):
        margin = max(np.ptp(noise) * 1e-3, noise[-1] * 1e-5)
        lam = np.linspace(max(noise[0] - margin, noise[0] / 2), noise[-1] + margin, 800)
        edges = np.linspace(lam[0], lam[-1], _bin_count(noise) + 1)
        height = panel.hist(noise, edges, density=True, color=_GREY, label="noise eigenvalues")[0].max()
        density = eigenvalues.density(lam)
        panel.plot(lam, density, color=COLOURS[5], label="noise law")
        height, reach = np.clip(density.max(), height, 1.5 * height), 5 * noise[-1]
    else:
        panel.set(xlim=(0, 1.1 * eigenvalues.outliers[0]), yticks=[])
    marks = (
        (eigenvalues.outliers[:1], "o", COLOURS[2], "outlier"),
        (eigenvalues.outliers[1:], "s", COLOURS[3], "other components"),
        (eigenvalues.companions, "v", COLOURS[4], "further outliers"),
    )
    for places, marker, colour, label in marks:
        if len(shown := np.minimum(places, reach)):
            panel.vlines(shown, 0, 0.3 * height, color=colour, linewidth=1)
            panel.plot(
                shown, np.full(len(shown), 0.3 * height), marker, color=colour, label=label, zorder=4 - len(shown) / 1e4
            )
    if len(beyond := eigenvalues.outliers[eigenvalues.outliers > reach]):
        text = f"at {beyond[0]:.4g} →" if len(beyond) == 1 else f"{len(beyond)}, up to {beyond[0]:.4g} →"
        panel.annotate(text, (reach, 0.36 * height), ha="right", fontsize=8)
    panel.set(xlabel="eigenvalue of YYᵀ", ylabel="density" * bool(len(noise)), ylim=(0, 1.2 * height))
    _legend(panel)


def _draw_law(panel: Any, factor: Factor, name: str, colour: str) -> None:
    """At unit mean square. A sparse signal lives in the tails, so it gets a logarithmic axis."""
    size = np.sqrt(1 + factor.snr)
    x = factor.observed / size
    heights, edges, _ = panel.hist(x, _bin_count(x), density=True, color=_GREY, label=f"last iterate of {name}")
    grid = np.linspace(edges[0], edges[-1], 600)
    grid = np.sort(np.r_[grid, np.clip(factor.mixture.means * np.sqrt(factor.snr) / size, edges[0], edges[-1])])
    panel.plot(grid, factor.density(grid * size) * size, color=colour, label="predicted law")
    panel.set(xlabel="entry", ylabel="density", ylim=(0, 1.25 * heights.max()))
    if np.mean(x**4) > 5:
        panel.set_ylim(heights[heights > 0].min() / 3, 2 * heights.max())
        panel.set_yscale("log")
    _legend(panel)
