"""The models on which the claims are checked when the user gives none."""

import sympy

from oampverify.theory.model import SpikedModel
from oampverify.verification import NotApplicableError, Requirement

GAUSSIAN_NOISE = SpikedModel("mp", delta="1/2", theta=2)
BETA_NOISE = SpikedModel("beta(1.5,1.5,1,3)", delta="1/2", theta=2)
"""The paper's two settings, with Rademacher signals and side information of cosine 0.2."""

HARDER = (
    # Four outliers, two of them in the gap.
    SpikedModel("0.4*beta(1.5,1.5,1,2)+0.6*beta(1.5,1.5,4,5)", delta="1/2", theta=3),
    # Edges with exponents 1.3 and 0.7, and a δ that differs from 1 − δ.
    SpikedModel("beta(2.3,1.7,1,3)", delta="0.3", theta="1.2", prior_v="sparse-gaussian(0.3)"),
    # The threshold is 0.84089642, so the outlier lies about 5e-11 from the edge.
    SpikedModel("mp", delta="1/2", theta="0.8409"),
)

UNSTABLE = (GAUSSIAN_NOISE.replace(theta="1.1"), BETA_NOISE.replace(theta="0.7"))
"""Where the printed iteration diverges at finite size."""

RHOS = (sympy.Rational(7, 10), sympy.Rational(23, 10))
"""ρ₁ and ρ₂ for the numerical checks of formulas that hold at every ρ."""

NEEDS_GAUSSIAN_NOISE = Requirement("i.i.d. Gaussian noise (the spectrum mp)", lambda model: model.has_gaussian_noise)
NEEDS_A_SIGNAL = Requirement("θ > 0", lambda model: model.theta > 0)
NEEDS_UNKNOWN_SIGNALS = Requirement(
    "priors that are not a single point", lambda model: not (model.prior.is_constant or model.prior_v.is_constant)
)
ASSUMPTION_1 = ("Assumption 1",)


def require_a_gap_at_zero(model: SpikedModel) -> None:
    """For checks on finite matrices with the optimal denoisers, whose G* jumps at 0."""
    if model.touches_the_null_space:
        raise NotApplicableError(
            "δ = 1 or a support that stays away from 0: otherwise finite sizes converge too slowly"
        )


def needs_noise_of(setting: SpikedModel) -> Requirement:
    """For a claim about one spectrum, δ and θ, whatever the priors."""
    return Requirement(f"the setting ({setting.label})", lambda model: model.label == setting.label)


def needs_setting(*settings: SpikedModel) -> Requirement:
    """For a claim about the paper's own experiments."""
    text = "the setting " + " or ".join(f"({setting})" for setting in settings)
    return Requirement(text, lambda model: any(model.inputs == setting.inputs for setting in settings))
