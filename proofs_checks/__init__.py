"""The claims of Chen, Liu and Ma, arXiv:2602.03283: one file for each statement, to be read beside the paper."""

from oampverify.formulas import PAPER
from oampverify.verification import Suite
from proofs_checks import settings

SUITE = Suite(
    title="OAMP for rectangular spiked models with rotationally invariant noise (arXiv:2602.03283)",
    formulas=PAPER,
    claims=[],
    main_settings=(settings.GAUSSIAN_NOISE, settings.BETA_NOISE),
    harder_settings=settings.HARDER,
)
