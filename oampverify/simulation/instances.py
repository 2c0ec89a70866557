"""One random draw of the model. The two engines give the same law."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from oampverify.algorithms.dense import DenseOperator
from oampverify.algorithms.interface import Operator, Vector
from oampverify.simulation.fast import Core, FastOperator
from oampverify.simulation.haar import LazyHaar, haar_columns
from oampverify.theory.model import SpikedModel

ENGINES = ("fast", "dense")
TOLERANCE = 1e-3
"""The default relative error of a matrix denoiser in the fast engine. It moves an MSE by about its square."""


@dataclass(frozen=True)
class Instance:
    """An algorithm gets the operator and the side information. The signals are for scoring only."""

    operator: Operator
    side_u: Vector
    side_v: Vector
    u: Vector
    v: Vector


def column_count(model: SpikedModel, rows: int) -> int:
    """N: M/δ, rounded."""
    return int((2 * rows / model.delta + 1) // 2)


def draw_instance(
    model: SpikedModel,
    rows: int,
    generator: np.random.Generator,
    engine: str = "fast",
    tolerance: float = TOLERANCE,
    iterations: int = 10,
) -> Instance:
    """`iterations` only sizes the fast engine's buffers."""
    columns, cosine = column_count(model, rows), float(model.side_cosine)
    u, v = model.prior.sample(rows, generator), model.prior_v.sample(columns, generator)
    sides = [cosine * x + math.sqrt(1 - cosine**2) * generator.standard_normal(len(x)) for x in (u, v)]
    scaled_u = float(model.theta) / math.sqrt(rows * columns) * u
    if engine == "dense":
        matrix = dense_noise(model, rows, columns, generator)
        matrix += np.outer(scaled_u, v)
        return Instance(DenseOperator(matrix), sides[0], sides[1], u, v)
    left, right = (LazyHaar(size, generator, 2 * iterations + 2) for size in (rows, columns))
    bands = noise_bands(model, rows, columns, generator)
    core = Core(*bands, left.transposed_times(scaled_u), right.transposed_times(v))
    return Instance(FastOperator(left, core, right, tolerance, generator), sides[0], sides[1], u, v)


def dense_noise(model: SpikedModel, rows: int, columns: int, generator: np.random.Generator) -> Vector:
    if model.has_gaussian_noise:
        return generator.standard_normal((rows, columns)) / math.sqrt(columns)
    singular_values = np.sqrt(model.noise.sample(rows, generator))
    return (haar_columns(rows, rows, generator) * singular_values) @ haar_columns(columns, rows, generator).T


def noise_bands(
    model: SpikedModel, rows: int, columns: int, generator: np.random.Generator
) -> tuple[Vector, Vector | None]:
    """B in W = U[B | 0]Vᵀ. For Gaussian entries it is the bidiagonal of Dumitriu and Edelman."""
    if not model.has_gaussian_noise:
        return np.sqrt(model.noise.quantile(np.sort(generator.random(rows)))), None
    degrees = (np.arange(columns, columns - rows, -1), np.arange(rows - 1, 0, -1))
    diagonal, below = (np.sqrt(generator.chisquare(count) / columns) for count in degrees)
    return diagonal, below
