"""Proofs, high-precision checks and simulations for OAMP in the rectangular spiked model (arXiv:2602.03283).

The names in `__all__` are the public interface. They are imported on first use, so the command line starts fast.
"""

from __future__ import annotations

import importlib
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "errors": "InputError PrecisionError",
    "formulas": "PAPER",
    "spectra": "Beta Density MarchenkoPastur SmoothedEigenvalues Spectrum SpectrumSum Uniform spectrum",
    "priors": "Bernoulli Gaussian Prior Rademacher SparseGaussian SparseRademacher prior",
    "theory.model": "SpikedModel",
    "theory.measures": "spectral_measures",
    "theory.optimal": "state_evolution",
    "theory.general": "general_state_evolution",
    "theory.steps": "Denoiser Step divergence_free trace_free",
    "simulation.simulate": "simulate",
    "simulation.sweep": "sweep",
    "estimation.denoise": "denoise",
    "verification.runner": "verify",
    "verification.mutation": "mutate",
    "report.plots": "plot",
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names.split()}

__all__ = sorted(_HOME_OF)


def __getattr__(name: str) -> Any:
    if name not in _HOME_OF:
        raise AttributeError(f"module 'oampverify' has no attribute {name!r}")
    return getattr(importlib.import_module(f"oampverify.{_HOME_OF[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
