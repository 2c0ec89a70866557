"""A sweep as a line plot or a phase diagram. Both mark the PCA threshold and where the printed OAMP is unstable."""

from __future__ import annotations

import itertools
import textwrap
from dataclasses import dataclass
from typing import Any

import numpy as np

from oampverify.display import counted
from oampverify.errors import InputError
from oampverify.report.canvas import COLOURS, new_figure
from oampverify.simulation.ranges import Axis
from oampverify.simulation.sweep import Sweep

MAX_CURVES, MAX_DIAGRAMS = 12, 6
_MARKERS = "os^vDP"
_THRESHOLD, _UNSTABLE = "PCA threshold", "OAMP unstable as printed"


@dataclass(frozen=True)
class Slice:
    """The points that share their values on all axes but those drawn, in ascending order along those."""

    label: str
    points: Any

    def __getitem__(self, column: str) -> Any:
        """As floats, with NaN for what is missing."""
        return np.array([point.get(column) for point in self.points.flat], dtype=float).reshape(self.points.shape)

    def predicted(self, side: str) -> Any:
        if "prediction_applies" not in self.points.flat[0]:
            return self[f"mmse_{side}"]
        return np.where(self["prediction_applies"] == 1, self[f"mse_{side}_predicted"], np.nan)

    @property
    def above_threshold(self) -> Any:
        """Positive where PCA sees the signal."""
        return self["theta"] - self["threshold"]


def _drawn_axes(result: Sweep) -> list[Axis]:
    """Up to two: θ if it varies, then the longest numeric ones. Lists of laws make curves or panels instead."""
    numeric = sorted((a for a in result.axes if a.is_numeric), key=lambda a: (a.name != "theta", -len(a.values)))
    return numeric[:2] or list(result.axes[:1])


def _positions(axis: Axis) -> Any:
    return np.sort(axis.values) if axis.is_numeric else np.arange(len(axis.values))


def _slices(result: Sweep, drawn: list[Axis]) -> list[Slice]:
    others = [axis for axis in result.axes if axis not in drawn]
    points = np.array(result.points, dtype=object).reshape([len(axis.values) for axis in result.axes])
    points = points.transpose([result.axes.index(axis) for axis in (*others, *drawn)])
    order = np.ix_(*(np.argsort(axis.values) if axis.is_numeric else _positions(axis) for axis in drawn))
    labels = itertools.product(*([f"{a.label} = {v:.4g}" if a.is_numeric else v for v in a.values] for a in others))
    blocks = points.reshape(-1, *points.shape[len(others) :])
    return [Slice(", ".join(label), block[order]) for label, block in zip(labels, blocks, strict=True)]


def why_no_plot(result: Sweep) -> str | None:
    drawn = _drawn_axes(result)
    if not drawn:
        return "There is no plot, because the sweep has one point. Give a range such as 0.5:3:26 for theta."
    count = len(result.points) // int(np.prod([len(axis.values) for axis in drawn]))
    kind, limit = ("curves", MAX_CURVES) if len(drawn) == 1 else ("phase diagrams", MAX_DIAGRAMS)
    if count > limit:
        return f"There is no plot, because it would need {count} {kind} and the limit is {limit}. Plot the table."
    return None


def draw_sweep(result: Sweep) -> Any:
    if reason := why_no_plot(result):
        raise InputError(reason)
    drawn = _drawn_axes(result)
    return (_line_plot if len(drawn) == 1 else _phase_diagram)(result, _slices(result, drawn), *drawn)


def _title(result: Sweep) -> str:
    settings, algorithms = result.settings, result.inputs["algorithm"]
    name = algorithms[0].upper() if len(algorithms) == 1 else "Errors"
    what = f"{name} after {counted(settings.iterations, 'iteration')}" if settings.iterations else "OAMP's fixed point"
    size = f"; {settings.rows} rows, {counted(settings.trials, 'trial')}" if settings.trials else ""
    return f"{what}: {result.fixed}{size}"


def _legend(figure: Any, entries: dict[str, Any]) -> None:
    """Labels may hold users' text, which is not read as mathematics."""
    labels = [textwrap.shorten(label, 60) if " " in label[:50] else label[:60] for label in entries]
    columns = max(1, min(4, 110 // (max(map(len, labels)) + 8)))
    legend = figure.legend(entries.values(), labels, loc="outside lower center", ncols=columns, frameon=False)
    for text in legend.get_texts():
        text.set(parse_math=False, fontsize=9)


def _line_plot(result: Sweep, curves: list[Slice], axis: Axis) -> Any:
    figure, panels = new_figure(_title(result), 1, 2, (8.5, 4 + 0.08 * len(curves)), sharey=True)
    x, entries, marks = _positions(axis), {}, dict[str, Any]()
    for panel, side in zip(panels, "uv", strict=True):
        for number, curve in enumerate(curves):
            entries[curve.label or "predicted"] = _curve(panel, x, curve, side, number, axis.is_numeric)
        if len(curves) == 1:
            dashes = ":" if axis.is_numeric else "x"
            (marks["PCA"],) = panel.plot(x, 1 - curves[0][f"pca_cos2_{side}"], dashes, color=COLOURS[5])
        marks |= _mark_threshold(panel, x, curves) if axis.is_numeric else {}
        marks |= _mark_unstable(panel, x, curves, side)
        panel.set_xlabel(axis.label, parse_math=False)
        panel.set_title(f"${side}$-channel", fontsize=10)
        if not axis.is_numeric:
            panel.set_xticks(x, [text[:30] for text in axis.values], rotation=20, ha="right", parse_math=False)
    panels[0].set_ylabel("mean squared error")
    if result.settings.trials:
        marks["simulated ± 1 s.e."] = panels[0].errorbar([], [], [], fmt="o", color="0.3", markersize=4, capsize=2)
    _legend(figure, entries | marks)
    return figure


def _curve(panel: Any, x: Any, curve: Slice, side: str, number: int, is_joined: bool) -> Any:
    colour, marker = COLOURS[number % len(COLOURS)], _MARKERS[number % len(_MARKERS)]
    look = {"linestyle": "-" if number < len(COLOURS) else "--"} if is_joined else {"linestyle": "", "marker": "_"}
    (line,) = panel.plot(x, curve.predicted(side), color=colour, markersize=16, markeredgewidth=2, **look)
    if np.isfinite(simulated := curve[f"mse_{side}"]).any():
        panel.errorbar(x, simulated, curve[f"mse_{side}_stderr"], fmt=marker, color=colour, markersize=4, capsize=2)
    return line


def _mark_threshold(panel: Any, x: Any, curves: list[Slice]) -> dict[str, Any]:
    """A line where θ crosses the threshold: grey if all curves share it, and otherwise in each curve's colour."""
    places = [_crossings(x, curve.above_threshold) for curve in curves]
    is_shared = all(place == places[0] for place in places)
    for number, crossings in enumerate(places[:1] if is_shared else places):
        for place in crossings:
            panel.axvline(place, color="0.3" if is_shared else COLOURS[number % len(COLOURS)], ls="--", lw=1)
    return {_THRESHOLD: panel.plot([], [], "--", color="0.3", linewidth=1)[0]} if any(places) else {}


def _crossings(x: Any, values: Any) -> list[float]:
    before = np.flatnonzero(((values[:-1] > 0) != (values[1:] > 0)) & np.isfinite(np.diff(values)))
    return (x[before] - values[before] * np.diff(x)[before] / np.diff(values)[before]).tolist()


def _mark_unstable(panel: Any, x: Any, curves: list[Slice], side: str) -> dict[str, Any]:
    """A halo along the curves of OAMP. For a baseline alone, a band where OAMP would be unstable."""
    marks = {}
    has_oamp = any(point["algorithm"] == "oamp" for curve in curves for point in curve.points)
    look = {"color": "#F0E442", "zorder": 1}
    for curve in curves:
        is_oamp = np.array([point["algorithm"] == "oamp" for point in curve.points])
        unstable = (curve["unstable"] == 1) & (is_oamp | (not has_oamp))
        if unstable.any():
            y = np.where(unstable, curve.predicted(side) if has_oamp else 0, np.nan)
            joined = "o-" if x.dtype.kind == "f" else "o"
            (marks[_UNSTABLE],) = panel.plot(x, y, joined, linewidth=9, markersize=9, markeredgewidth=0, **look)
    return marks


def _phase_diagram(result: Sweep, diagrams: list[Slice], across: Axis, up: Axis) -> Any:
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    size = 8.5, 1.2 + 3 * len(diagrams)
    figure, panels = new_figure(_title(result), len(diagrams), 2, size, sharex=True, sharey=True)
    figure.get_layout_engine().set(wspace=0.07)
    x, y, simulated = _positions(across), _positions(up), bool(result.settings.trials)
    for panel, (diagram, side) in zip(panels, itertools.product(diagrams, "uv"), strict=True):
        values = diagram[f"mse_{side}"] if simulated else diagram.predicted(side)
        mesh = panel.pcolormesh(x, y, values.T, cmap="Blues", vmin=0, vmax=1, rasterized=True)
        _mark_phases(panel, x, y, diagram)
        panel.set(facecolor="0.6", xlim=x[[0, -1]], ylim=y[[0, -1]])
        panel.grid(visible=False)
        title = "\n".join([f"{side}-channel", *textwrap.wrap(diagram.label, 42, max_lines=2)])
        panel.set_title(title, fontsize=9, parse_math=False)
        panel.set_xlabel(across.label, parse_math=False)
        panel.set_ylabel(up.label, parse_math=False)
        panel.label_outer()
    label = f"{'simulated' if simulated else 'predicted'} mean squared error"
    figure.colorbar(mesh, ax=panels, label=label, extend="max" if simulated else "neither", aspect=20 * len(diagrams))
    entries = {
        _THRESHOLD: Line2D([], [], color=COLOURS[1], linestyle="--", linewidth=2),
        _UNSTABLE: Patch(facecolor="none", edgecolor=COLOURS[4], hatch="///"),
    }
    has_gaps = any(np.isnan(d["mse_u"] if simulated else d.predicted("u")).any() for d in diagrams)
    _legend(figure, entries | ({"no value": Patch(color="0.6")} if has_gaps else {}))
    return figure


def _mark_phases(panel: Any, x: Any, y: Any, diagram: Slice) -> None:
    from matplotlib import rc_context

    margin, radius = diagram.above_threshold.T, diagram["spectral_radius"].T
    if (margin > 0).any() and (margin < 0).any():
        panel.contour(x, y, margin, [0], colors=COLOURS[1], linestyles="--", linewidths=2, zorder=3)
    if (radius > 1).any():
        with rc_context({"hatch.color": COLOURS[4]}):
            panel.contourf(x, y, np.minimum(radius, 10), [1, 11], colors="none", hatches=["///"])
        if (radius < 1).any():
            panel.contour(x, y, radius, [1], colors=COLOURS[4], linewidths=1)


def document(result: Sweep) -> dict[str, Any]:
    axes = [{"name": axis.name, "values": axis.values} for axis in result.axes]
    return {"axes": axes, "points": result.points, "resumed": result.resumed, "notes": result.notes}
