"""Noise laws with their transforms."""

from oampverify.spectra.base import Spectrum, check_delta
from oampverify.spectra.density import Density
from oampverify.spectra.families import Beta, MarchenkoPastur, SpectrumSum, Uniform
from oampverify.spectra.parsing import spectrum
from oampverify.spectra.smoothed import SmoothedEigenvalues

__all__ = [
    "Beta",
    "Density",
    "MarchenkoPastur",
    "SmoothedEigenvalues",
    "Spectrum",
    "SpectrumSum",
    "Uniform",
    "check_delta",
    "spectrum",
]
