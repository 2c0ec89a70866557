"""What `denoise` returns."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from oampverify.algorithms.interface import Vector
from oampverify.display import Result, Summary, counted
from oampverify.estimation.mixtures import describe
from oampverify.numerics.arithmetic import FLOAT64
from oampverify.priors import Channel
from oampverify.priors.channel import Mixture
from oampverify.spectra import Spectrum


@dataclass(frozen=True, eq=False)
class Eigenvalues:
    """The non-zero eigenvalues of YYᵀ in the data's own scale. `law` describes `noise` times `unit`."""

    noise: Vector
    outliers: Vector
    """One for each component, the strongest first."""
    companions: Vector
    """Further outliers of those components: one spike can make several."""
    law: Spectrum | None = None
    unit: float = 1.0

    def density(self, lam: Vector) -> Vector:
        return 0 * lam if self.law is None else self.law.stieltjes(lam * self.unit).imag / np.pi * self.unit


@dataclass(frozen=True, eq=False)
class Factor:
    """How u or v was found. `cos2` is predicted for the singular vector, then for the estimate of each step.

    `observed` is the last iterate joined with any side information: √snr·X + Z, with X from `mixture`.
    """

    cos2: tuple[float, ...]
    mixture: Mixture
    snr: float
    observed: Vector

    def density(self, y: Vector) -> Vector:
        """The predicted law of `observed`."""
        with FLOAT64:
            return Channel(self.mixture, self.snr).posterior(y).density


@dataclass(frozen=True, repr=False, eq=False)
class Denoised(Result):
    """Y ≈ theta/√(rows·columns)·uvᵀ. u and v are posterior means of signals with unit mean square.

    u belongs to the rows of Y as it was given. If nothing is `detected`, they and `theta` are None.
    """

    rows: int
    columns: int
    detected: bool
    p_value: float | None
    """None for a matrix without noise."""
    eigenvalues: Eigenvalues
    theta: float | None = None
    u: Vector | None = None
    v: Vector | None = None
    cos2_u_predicted: float | None = None
    cos2_v_predicted: float | None = None
    factors: tuple[Factor, ...] = ()
    """For u and for v, if OAMP ran."""
    row_labels: tuple[str, ...] | None = None
    column_labels: tuple[str, ...] | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    """Where the data contradict the model."""

    @property
    def components(self) -> int:
        return len(self.eigenvalues.outliers)

    @property
    def iterations(self) -> int:
        """The singular pair counts as the first."""
        return len(self.factors[0].cos2) - 1 if self.factors else 0

    @property
    def priors(self) -> tuple[str, ...]:
        """Of u and of v, fitted or given, in the form that `prior` takes."""
        return tuple(describe(factor.mixture) for factor in self.factors)

    @property
    def headline(self) -> str:
        finding = f"signal detected, θ = {self.theta:.4g}" if self.detected else "no signal detected"
        evidence = [] if self.p_value is None else ["p < 1e-06" if self.p_value < 1e-6 else f"p = {self.p_value:.2g}"]
        details = ", ".join(evidence + [counted(self.iterations, "iteration")] * bool(self.factors))
        return f"{self.rows} × {self.columns} matrix: {finding}" + f" ({details})" * bool(details)

    def summary(self) -> Summary:
        rows = [
            (name, f"{factor.cos2[-1]:.3f}", f"{factor.cos2[0]:.3f}", prior)
            for name, factor, prior in zip(("u (rows)", "v (columns)"), self.factors, self.priors, strict=False)
        ]
        notes = [*self.notes, *(f"Warning: {warning}" for warning in self.warnings)]
        return Summary(self.headline, ("vector", "predicted cos²", "of PCA", "prior"), rows, notes)
