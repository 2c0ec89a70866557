"""Accuracy, false alarms and speed of `denoise`.

python benchmarks/denoise.py accuracy gaussian others noise time large
python benchmarks/denoise.py pbmc --pbmc pbmc68k_reduced.npz

The PBMC file holds `X`, 700 cells by 765 genes, and `labels`: scanpy's `pbmc68k_reduced`, from 10x Genomics.
"""

from __future__ import annotations

import argparse
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from common import announce, best_of, report, timed
from scipy.linalg import eigvalsh_tridiagonal

import oampverify as ov
from oampverify.estimation.components import split_spectrum
from oampverify.simulation.instances import draw_instance, noise_bands

BETA = "beta(1.5,1.5,1,3)"
TWO_INTERVALS = "0.4*beta(1.5,1.5,1,2)+0.6*uniform(4,5)"
ROWS = 1000


def cos2(a: Any, b: Any) -> float:
    """0 for a signal that was not detected."""
    return 0.0 if a is None else float((a @ b) ** 2 / (a @ a) / (b @ b))


def instances(model: Any, trials: int, rows: int = ROWS) -> Iterator[tuple[Any, Any, Any]]:
    for trial in range(trials):
        drawn: Any = draw_instance(model, rows, np.random.default_rng(trial), "dense")
        yield drawn.operator.matrix, drawn.u, drawn.v


def top_pair(matrix: Any) -> tuple[Any, Any]:
    u = np.linalg.eigh(matrix @ matrix.T)[1][:, -1]
    return u, u @ matrix


def mean_and_error(values: Any) -> str:
    return f"{np.mean(values):.3f} ± {np.std(values, ddof=1) / math.sqrt(len(values)):.3f}"


def against_theory(model: Any, trials: int, has_target: bool) -> None:
    results = [(ov.denoise(matrix), u, v) for matrix, u, v in instances(model, trials)]
    point, top = ov.state_evolution(model).fixed_point, ov.spectral_measures(model).outliers[-1]
    detected, warned = sum(r.detected for r, *_ in results), sum(bool(r.warnings) for r, *_ in results)
    report(f"{model.label}, {model.prior}", f"detected in {detected} of {trials}, warnings in {warned}")
    for name, index, known, pca in (("u", 1, 1 - point.mmse_u, top.nu1), ("v", 2, 1 - point.mmse_v, top.nu2)):
        measured = [cos2(getattr(entry[0], name), entry[index]) for entry in results]
        own = np.mean([getattr(result, f"cos2_{name}_predicted") or 0 for result, *_ in results])
        text = f"{mean_and_error(measured)}; its own prediction {own:.3f}, known model {known:.3f}, PCA {pca:.3f}"
        report(f"  cos² of {name}", text, "within 0.03", abs(np.mean(measured) - known) <= 0.03 if has_target else None)


def accuracy(options: argparse.Namespace) -> None:
    for noise, theta in (("mp", 1.3), (BETA, 0.7), (BETA, 1), (BETA, 2)):
        against_theory(ov.SpikedModel(noise, theta=theta, side_cosine=0), options.trials, has_target=True)


def others(options: argparse.Namespace) -> None:
    for noise, theta, prior in (
        ("mp", 1.5, "sparse-gaussian(0.1)"),
        ("uniform(1,3)", 1, "sparse-rademacher(0.2)"),
        (TWO_INTERVALS, 1.5, "rademacher"),
        ("beta(2,6,0.5,4)", 2, "sparse-gaussian(0.3)"),
    ):
        model = ov.SpikedModel(noise, theta=theta, prior=prior, side_cosine=0)
        against_theory(model, options.trials // 2, has_target=False)


def gaussian(options: argparse.Namespace) -> None:
    for noise, theta in (("mp", 1.5), (BETA, 1), (BETA, 2)):
        model, gains = ov.SpikedModel(noise, theta=theta, prior="gaussian"), []
        for matrix, u, v in instances(model, options.trials // 2):
            result, pca = ov.denoise(matrix), top_pair(matrix)
            gains.append([cos2(result.u, u) - cos2(pca[0], u), cos2(result.v, v) - cos2(pca[1], v)])
        text = "{:+.5f} for u, {:+.5f} for v".format(*np.mean(gains, axis=0)) + f", worst {np.min(gains):+.5f}"
        report(f"{model.label}, Gaussian signal, cos² above PCA", text, "≥ 0", np.mean(gains, axis=0).min() > -1e-9)


def noise(_: argparse.Namespace) -> None:
    """Detection sees nothing but the eigenvalues, so those are drawn without their matrix."""
    for form in ("mp", BETA, TWO_INTERVALS, "uniform(1,3)", "beta(2,6,0.5,4)", "beta(2,20,1,9)"):
        model, generator, runs = ov.SpikedModel(form), np.random.default_rng(0), 1000
        for rows in (100, ROWS):
            spectra = (_noise_eigenvalues(model, rows, generator) for _ in range(runs))
            alarms = sum(len(split_spectrum(values, 2 * rows, 0.01).spikes) > 0 for values in spectra)
            report(f"{form}, {rows} × {2 * rows}", f"{alarms} false alarms in {runs}", "≤ 5%", alarms <= runs / 20)


def _noise_eigenvalues(model: Any, rows: int, generator: np.random.Generator) -> Any:
    diagonal, below = noise_bands(model, rows, 2 * rows, generator)
    if below is None:
        return diagonal**2
    return eigvalsh_tridiagonal(diagonal**2 + np.r_[0, below**2], diagonal[:-1] * below, lapack_driver="sterf")


def time(_: argparse.Namespace) -> None:
    """The first run includes the imports and the compilation of the formulas."""
    for form, theta in (("mp", 1.3), (BETA, 0.7), (BETA, 1), (BETA, 2)):
        model = ov.SpikedModel(form, theta=theta)
        seconds = [timed(lambda Y=matrix: ov.denoise(Y))[1] for matrix, *_ in instances(model, 3)]
        report(f"{model.label}, 1000 × 2000, slowest of 3", f"{max(seconds):.2f} s", "≤ 3 s", max(seconds) <= 3)


def large(_: argparse.Namespace) -> None:
    matrix = next(instances(ov.SpikedModel("mp", theta=1.3), 1, rows=4000))[0]
    alone = best_of(1, lambda: np.linalg.eigh(matrix @ matrix.T))
    result, seconds = timed(lambda: ov.denoise(matrix))
    text = f"{seconds:.1f} s for {result.iterations} iterations, {seconds / alone:.2f} × {alone:.1f} s"
    report("4000 × 8000, against forming and decomposing YYᵀ", text, "≤ 1.5 ×", seconds <= 1.5 * alone)


def pbmc(options: argparse.Namespace) -> None:
    with np.load(options.pbmc) as data:
        matrix, labels = data["X"].astype(float), data["labels"]
    _planted(matrix, options.trials)
    for name, settings in (("as it is", {}), ("standardized", {"standardize": True})):
        result = ov.denoise(matrix, **settings)
        pca = top_pair(_standardized(matrix) if settings else matrix)[0]
        report(f"PBMC {name}", f"{result.components} components, cos² with PCA {cos2(result.u, pca):.3f}")
        for method, scores in (("OAMP", result.u), ("PCA", pca)):
            explained, right = _explained(scores, labels), _neighbour_accuracy(scores, labels)
            report(f"  {method}", f"cell type explains {explained:.3f} of the variance; 15 neighbours name {right:.3f}")


def _standardized(matrix: Any) -> Any:
    return (matrix - matrix.mean(axis=0)) / matrix.std(axis=0)


def _planted(matrix: Any, trials: int) -> None:
    """The noise is the standardized matrix over √N, with its top 12 singular values lowered to the 13th."""
    left, values, right = np.linalg.svd(_standardized(matrix) / math.sqrt(matrix.shape[1]), full_matrices=False)
    background, scores = (left * np.minimum(values, values[12])) @ right, []
    for trial in range(trials):
        generator = np.random.default_rng(trial)
        u, v = (generator.choice([-1.0, 1.0], size) for size in matrix.shape)
        spiked = background + 1.6 / math.sqrt(matrix.size) * np.outer(u, v)
        result, pca = ov.denoise(spiked), top_pair(spiked)
        scores.append([[cos2(result.u, u), cos2(pca[0], u)], [cos2(result.v, v), cos2(pca[1], v)]])
    for name, (ours, plain) in zip("uv", np.transpose(scores, (1, 2, 0)), strict=True):
        text = f"{mean_and_error(ours)}, PCA {mean_and_error(plain)}"
        report(f"PBMC noise, θ = 1.6, cos² of {name}", text, "gain ≥ 0.15", np.mean(ours - plain) >= 0.15)


def _explained(scores: Any, labels: Any) -> float:
    within = sum(scores[labels == label].var() * (labels == label).mean() for label in set(labels))
    return float(1 - within / scores.var())


def _neighbour_accuracy(scores: Any, labels: Any) -> float:
    """Leaving one cell out, the commonest type among the 15 cells nearest in score."""
    types, distances = np.unique(labels, return_inverse=True)[1], abs(scores[:, None] - scores)
    np.fill_diagonal(distances, np.inf)
    votes = types[np.argsort(distances, axis=1)[:, :15]]
    return float(np.mean([np.bincount(row).argmax() for row in votes] == types))


PARTS = {part.__name__: part for part in (accuracy, gaussian, others, noise, time, large, pbmc)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(PARTS)} (default: all; pbmc only with its file)")
    parser.add_argument("--pbmc", metavar="FILE", help="the PBMC data")
    parser.add_argument("--trials", type=int, default=20)
    options = parser.parse_args()
    parts = options.parts or [name for name in PARTS if name != "pbmc" or options.pbmc]
    if set(parts) - set(PARTS) or ("pbmc" in parts and not options.pbmc) or options.trials < 4:
        parser.error(f"the parts are {', '.join(PARTS)}; pbmc needs --pbmc FILE, and --trials is at least 4")
    announce("denoise")
    for name in parts:
        PARTS[name](options)


if __name__ == "__main__":
    main()
