"""From a user's matrix to an estimate of its signal."""

from __future__ import annotations

import os
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from oampverify import spectra
from oampverify.algorithms.dense import DenseOperator
from oampverify.algorithms.interface import Vector
from oampverify.errors import InputError
from oampverify.estimation import diagnostics, knowledge
from oampverify.estimation.components import split_spectrum
from oampverify.estimation.detection import MIN_RANK
from oampverify.estimation.iteration import Side
from oampverify.estimation.noise import NoiseFit, fit_noise
from oampverify.estimation.preparation import Prepared, prepare
from oampverify.estimation.recovery import exact_pair, recover
from oampverify.estimation.result import Denoised, Eigenvalues
from oampverify.inputs.numbers import whole_number
from oampverify.inputs.tables import ReadOptions, as_table, read_table
from oampverify.inputs.tables.options import Missing
from oampverify.numerics.arithmetic import FLOAT64


def denoise(
    Y: Any,
    *,
    prior: Any = "auto",
    prior_v: Any = None,
    spectrum: Any = None,
    theta: Any = None,
    side_u: Any = None,
    side_v: Any = None,
    side_cosine: Any = None,
    side_cosine_v: Any = None,
    center: bool = False,
    standardize: bool = False,
    missing: Missing = "error",
    false_alarm: Any = 0.01,
    iterations: int = 100,
) -> Denoised:
    """Estimate u (rows) and v (columns) in Y = θ/√(MN)·uvᵀ + W by optimal OAMP, if there is an outlier.

    Y is an array, a data frame or a file. The priors, the `spectrum` of the noise (the non-zero eigenvalues of
    WWᵀ) and `theta` are estimated unless given, in the data's scale. `side_u` and `side_v` are vectors or files
    whose cosine with the signal is `side_cosine`; `prior_v` and `side_cosine_v` default to those of u.
    `center` and `standardize` act on columns. Pure noise is taken for a signal with probability `false_alarm`.
    """
    level, most = knowledge.check_false_alarm(false_alarm), whole_number(iterations, "iterations", 1, 10_000)
    strength = knowledge.check_theta(theta)
    if side_u is None and side_v is None and (side_cosine, side_cosine_v) != (None, None):
        raise InputError("A side cosine is given, but no side information. Give side_u or side_v too.")
    is_file = isinstance(Y, str | os.PathLike)
    table = read_table(Y, options=ReadOptions(missing)) if is_file else as_table(Y, missing=missing)
    table, data = replace(table, values=np.empty(0)), prepare(table.values, center, standardize)  # frees a copy
    cosine_v = side_cosine if side_cosine_v is None else side_cosine_v
    sides = data.turned(
        knowledge.known_side("u", data.kept[0], prior, side_u, side_cosine),
        knowledge.known_side("v", data.kept[1], prior if prior_v is None else prior_v, side_v, cosine_v),
    )
    law = None if spectrum is None else spectra.spectrum(spectrum, Fraction(*data.matrix.shape))
    with FLOAT64:
        result = _analyse(data, sides, law, strength, level, most)
    read = (f"Reading: {note}." for note in table.notes)
    labels: dict[str, Any] = {"row_labels": table.row_labels, "column_labels": table.column_labels}
    return replace(result, notes=(*read, *data.notes, *result.notes), **labels)


def _analyse(
    data: Prepared, sides: tuple[Side, Side], law: spectra.Spectrum | None, theta: float | None, level: float, most: int
) -> Denoised:
    operator = DenseOperator(data.matrix)
    values = operator.eigen[0][operator.eigen[0] > operator.resolution]
    if len(values) < MIN_RANK:
        return _without_noise(data, operator, values, sides)
    split = split_spectrum(values, operator.shape[1], level)
    noise = fit_noise(split, data.scale, law, theta)
    own = split.scaled(data.scale**2)
    eigenvalues = Eigenvalues(own.bulk, own.spikes, own.companions, noise.law, noise.unit / data.scale**2)
    warnings = [
        diagnostics.several_components(split),
        diagnostics.missing_rank(split, operator.shape[0]),
        diagnostics.uneven_noise(operator, split, data.turned("rows", "columns")),
        diagnostics.wrong_spectrum(noise),
    ]
    result = Denoised(*data.shape, bool(len(split.spikes)), split.p_value, eigenvalues)
    result = replace(result, notes=_notes(noise, eigenvalues, level))
    if result.detected:
        found = recover(operator, noise, sides, data.turned("u", "v"), most)
        (u, v), factors = data.restored(*found.estimates), data.turned(*found.factors)
        result = replace(result, u=u, v=v, factors=factors, theta=theta or float(noise.theta / eigenvalues.unit**0.5))
        result = replace(result, cos2_u_predicted=factors[0].cos2[-1], cos2_v_predicted=factors[1].cos2[-1])
        warnings += found.warnings
    return replace(result, warnings=tuple(filter(None, warnings)))


def _notes(noise: NoiseFit, eigenvalues: Eigenvalues, level: float) -> tuple[str, ...]:
    notes = []
    if not len(eigenvalues.outliers):
        notes.append(f"No eigenvalue stands apart from the rest at the false-alarm rate {level:g}.")
    elif eigenvalues.outliers[0] < eigenvalues.noise[-1]:
        notes.append(f"The outlier, at λ = {eigenvalues.outliers[0]:.4g}, lies below the top of the noise.")
    if noise.is_given and eigenvalues.unit != 1:
        notes.append(f"The spectrum {noise.law.label} was stretched by {1 / eigenvalues.unit:.4g} to fit the noise.")
    return tuple(notes)


def _without_noise(data: Prepared, operator: DenseOperator, values: Vector, sides: tuple[Side, Side]) -> Denoised:
    """Few non-zero eigenvalues mean a matrix of exactly low rank, or one too small to tell."""
    (rows, columns), rank = data.shape, len(values)
    if 2 * rank > data.full_rank:
        raise InputError(
            f"The {rows} × {columns} matrix has rank {rank}, too little to tell signal from noise: the law of the "
            f"noise is read from at least {MIN_RANK} eigenvalues. Give a matrix with more rows and columns."
        )
    outliers = values[::-1] * data.scale**2
    (u, v), theta = data.restored(*exact_pair(operator, sides)), float(np.sqrt(outliers[0]))
    note = f"The matrix has rank {rank} and no noise, so its top singular pair is returned as it is."
    doubt = f"There are {rank} components, so the rank-one model is in doubt. Components of like strength mix."
    result = Denoised(rows, columns, True, None, Eigenvalues(values[:0], outliers, values[:0]), theta, u, v, 1.0, 1.0)
    return replace(result, notes=(note,), warnings=(doubt,) * (rank > 1))
