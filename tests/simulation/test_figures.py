"""The paper's two figures: their files, and that what is drawn is what is tabulated."""

import csv

import numpy as np

from oampverify.report.figures import draw_figure
from oampverify.simulation.figures import figures


def test_the_command_writes_pictures_and_the_numbers_that_it_prints(cli, tmp_path):
    outcome = cli("figures", "--out", tmp_path / "new", "--rows", 200, "--trials", 3, "--iterations", 3, "--json")
    assert outcome.status == 0
    names = [[curve["algorithm"] for curve in figure["curves"]] for figure in outcome.json["figures"]]
    assert names == [["oamp", "amp", "pca"], ["oamp", "amp-m", "amp-s", "pca"]]
    for figure in outcome.json["figures"]:
        stem = tmp_path / "new" / f"figure{figure['figure']}"
        assert stem.with_suffix(".png").read_bytes().startswith(b"\x89PNG")
        assert stem.with_suffix(".pdf").read_bytes().startswith(b"%PDF")
        table = list(csv.DictReader(stem.with_suffix(".csv").read_text(encoding="utf-8").splitlines()))
        steps = [
            {"algorithm": curve["algorithm"], **step} for curve in figure["curves"] for step in curve["iterations"]
        ]
        assert table == [{name: str(value) for name, value in step.items()} for step in steps]


def test_lines_are_predictions_and_markers_are_means():
    result = figures(200, 3, iterations=3)
    for panel, side in zip(draw_figure(result, 2).axes, "uv", strict=True):
        lines = [line for line in panel.lines if line.get_linestyle() != "None"]
        for line, bars, run in zip(lines, panel.containers, result.simulations[2].values(), strict=True):
            means, errors, predicted = np.array([step.quantity(f"cos2_{side}") for step in run.iterations]).T
            np.testing.assert_array_equal(line.get_ydata(), predicted)
            np.testing.assert_array_equal(bars.lines[0].get_ydata(), means)
            np.testing.assert_allclose([top[1] for _, top in bars.lines[2][0].get_segments()], means + errors)


def test_one_trial_has_no_error_bars():
    panel = draw_figure(figures(50, 1, iterations=1), 1).axes[0]
    assert [bars.has_yerr for bars in panel.containers] == [False] * 3


def test_a_folder_that_cannot_be_written_is_refused_before_any_trial(cli, tmp_path):
    (tmp_path / "file").touch()
    outcome = cli("figures", "--out", tmp_path / "file")
    assert outcome.status == 2
    assert outcome.err.startswith("Error: Cannot write")
