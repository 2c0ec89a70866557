"""The models on which the claims are checked when the user gives none."""

from oampverify.theory.model import SpikedModel
from oampverify.verification import Requirement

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

NEEDS_GAUSSIAN_NOISE = Requirement("i.i.d. Gaussian noise (the spectrum mp)", lambda model: model.has_gaussian_noise)
ASSUMPTION_1 = ("Assumption 1",)


def needs_setting(*settings: SpikedModel) -> Requirement:
    """For a claim about the paper's own experiments."""
    text = "the setting " + " or ".join(f"({setting})" for setting in settings)
    return Requirement(text, lambda model: any(model.inputs == setting.inputs for setting in settings))
