"""The model Y = θ/√(MN)·uvᵀ + W, in the limit M/N → δ."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import Any

from oampverify import priors, spectra
from oampverify.errors import InputError
from oampverify.inputs.numbers import Exact, exact, show
from oampverify.priors import Prior
from oampverify.priors.base import check_cosine
from oampverify.spectra import MarchenkoPastur, Spectrum

THETA_LIMITS = 1e-40, 1e40


@dataclass(frozen=True)
class Hypothesis:
    name: str
    holds: bool
    detail: str


@dataclass(frozen=True, init=False, repr=False)
class SpikedModel:
    """`noise` is the law of the eigenvalues of WWᵀ, `prior` that of u, and `prior_v` that of v (as u's).

    Both signals come with side information c·signal + √(1−c²)·noise, where c is `side_cosine`.
    Laws may be given as forms such as "mp", and numbers as strings such as "1/2". Numbers are kept exact.
    """

    noise: Spectrum
    delta: Exact
    theta: Exact
    prior: Prior
    prior_v: Prior
    side_cosine: Exact

    def __init__(
        self,
        noise: Any = "mp",
        delta: Any = "1/2",
        theta: Any = 2,
        prior: Any = "rademacher",
        prior_v: Any = None,
        side_cosine: Any = "0.2",
    ) -> None:
        values = {
            "delta": spectra.check_delta(delta),
            "theta": _check_theta(theta),
            "side_cosine": check_cosine(side_cosine, "side_cosine"),
            "prior": priors.prior(prior),
            "prior_v": priors.prior(prior if prior_v is None else prior_v),
            "noise": spectra.spectrum(noise, delta),
        }
        for name, value in values.items():
            object.__setattr__(self, name, value)
        if isinstance(self.noise, MarchenkoPastur) and self.noise.delta != self.delta:
            raise InputError(f"The noise is {self.noise!r} but delta = {show(self.delta)}. Give noise='mp'.")

    def replace(self, **changes: Any) -> SpikedModel:
        """A copy with some arguments changed. Marchenko–Pastur noise follows delta."""
        if self.has_gaussian_noise and "delta" in changes:
            changes = {"noise": "mp"} | changes
        return dataclasses.replace(self, **changes)

    @property
    def has_gaussian_noise(self) -> bool:
        return isinstance(self.noise, MarchenkoPastur)

    @property
    def is_uninformed(self) -> bool:
        """Whether nothing but Y points towards the signal: no side information, and zero means."""
        return bool(self.side_cosine == 0 and self.prior.is_centred and self.prior_v.is_centred)

    @property
    def touches_the_null_space(self) -> bool:
        """Whether YᵀY has a null space and the support reaches 0. Finite sizes then converge slowly."""
        return bool(self.delta < 1 and self.noise.support[0][0] == 0)

    @property
    def side_snr(self) -> Exact:
        return self.side_cosine**2 / (1 - self.side_cosine**2)

    @property
    def inputs(self) -> dict[str, str]:
        """The model as command-line values, by flag name."""
        return {
            "spectrum": self.noise.label,
            "delta": show(self.delta),
            "theta": show(self.theta),
            "prior": self.prior.label,
            "prior_v": self.prior_v.label,
            "side_cosine": show(self.side_cosine),
        }

    @property
    def label(self) -> str:
        """The part that the spectral measures depend on."""
        return f"{self.noise.label}, δ = {show(self.delta)}, θ = {show(self.theta)}"

    def __repr__(self) -> str:
        laws = self.prior.label + (f" and {self.prior_v.label}" if self.prior_v != self.prior else "")
        return f"{self.label}, {laws}, side cosine {show(self.side_cosine)}"

    @property
    def hypotheses(self) -> tuple[Hypothesis, ...]:
        """The parts of Assumption 1, and whether this model meets each."""
        support = " ∪ ".join(f"[{low:.6g}, {high:.6g}]" for low, high in self.noise.support)
        rough = ", ".join(f"{point:.6g}" for point in self.noise.irregular_points)
        return (
            Hypothesis("1(a) aspect ratio in (0, 1]", True, f"δ = {show(self.delta)}"),
            Hypothesis("1(b) signals of unit power", True, "priors are scaled to E[X²] = 1"),
            Hypothesis("1(c) compact support", True, support),
            Hypothesis(
                "1(c) Hölder density",
                not rough,
                f"the density is not Hölder continuous at {rough}" if rough else "also across the edges",
            ),
        )

    @property
    def notes(self) -> list[str]:
        """What a reader of any result for this model should know."""
        notes = [
            f"Outside Assumption {hypothesis.name}: {hypothesis.detail}. The formulas are evaluated all the same."
            for hypothesis in self.hypotheses
            if not hypothesis.holds
        ]
        return notes + self.noise.notes


def _check_theta(theta: Any) -> Exact:
    value = exact(theta, "theta")
    if value < 0:
        raise InputError(f"theta = {theta} is negative. The signal strength is ≥ 0; its sign belongs to u.")
    if value != 0 and not THETA_LIMITS[0] <= value <= THETA_LIMITS[1]:
        raise InputError(f"theta = {theta} is outside the limits 1e-40 to 1e40. Rescale the noise and theta.")
    return value
