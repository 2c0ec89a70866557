"""A picture of a simulation check: how far each mean lies from its prediction, beside the bound allowed."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from oampverify.report.canvas import COLOURS, new_figure, whole_ticks
from oampverify.verification.evidence import Evidence


def comparison_plot(evidence: Sequence[Evidence]) -> Any:
    """One run of markers for each piece of evidence that compared means."""
    figure, (panel,) = new_figure("", 1, 1, (7.5, 2.3))
    start = 1
    for index, item in enumerate(evidence):
        gaps, errors, bounds = np.array([(mean.gap, mean.standard_error, mean.bound) for mean in item.means]).T
        places = start + np.arange(len(gaps))
        panel.bar(places, 2 * bounds, 1, -bounds, color="0.88", label=None if index else "bound")
        label = (item.setting or "fixed settings")[:50].replace("$", r"\$")
        panel.errorbar(
            places,
            gaps,
            errors,
            fmt="o",
            markersize=2.5,
            linewidth=0.8,
            color=COLOURS[index % len(COLOURS)],
            label=label,
        )
        start += len(gaps)
    panel.axhline(0, color="0.3", linewidth=0.6)
    panel.set(xlabel="comparison", ylabel="mean − limit, ± s.e.\n(in its natural unit)")
    whole_ticks(panel)
    figure.legend(loc="outside upper center", ncols=3, frameon=False, fontsize=8)
    return figure
