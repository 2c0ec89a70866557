"""Signal laws with their denoisers."""

from oampverify.priors.base import Prior
from oampverify.priors.channel import Channel, Observation
from oampverify.priors.families import Bernoulli, Gaussian, Rademacher, SparseGaussian, SparseRademacher, prior

__all__ = [
    "Bernoulli",
    "Channel",
    "Gaussian",
    "Observation",
    "Prior",
    "Rademacher",
    "SparseGaussian",
    "SparseRademacher",
    "prior",
]
