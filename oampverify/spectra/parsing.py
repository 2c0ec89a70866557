"""From what a user types, or passes in Python, to a `Spectrum`."""

from __future__ import annotations

from typing import Any

import numpy as np
import sympy

from oampverify.errors import InputError
from oampverify.inputs.forms import Term, parse_sum
from oampverify.spectra.base import Spectrum
from oampverify.spectra.density import Density, ScipyLaw
from oampverify.spectra.families import Beta, MarchenkoPastur, SpectrumSum, Uniform
from oampverify.spectra.smoothed import SmoothedEigenvalues

_FORMS = {
    "mp": (),
    "beta": ("p", "q", "a", "b"),
    "uniform": ("a", "b"),
    "density": ("EXPR", "a", "b"),
    "eigenvalues": ("FILE",),
}


def spectrum(form: Any, delta: Any = None, *, support: tuple[Any, Any] | None = None) -> Spectrum:
    """A noise law from a form such as "beta(1.5,1.5,1,3)", a frozen `scipy.stats` law, or a function.

    `mp` needs `delta`, and a function needs its `support`.
    """
    if isinstance(form, Spectrum):
        return form
    if isinstance(form, str):
        terms = [(term.weight, _single(term, delta)) for term in parse_sum(form, "spectrum", _FORMS)]
        return terms[0][1] if len(terms) == 1 and terms[0][0] > 0 else SpectrumSum(terms)
    if hasattr(form, "support") and not callable(form):
        return ScipyLaw(form)
    if support is not None and (callable(form) or isinstance(form, sympy.Expr)):
        if not isinstance(support, (tuple, list, np.ndarray)) or len(support) != 2:
            raise InputError(f"support = {support!r} is not a pair. Give support=(a, b).")
        return Density(form, *support)
    raise InputError(
        f"A {type(form).__name__} is not a spectrum. Give a form such as 'mp', a frozen scipy.stats law, "
        "or a density function together with support=(a, b)."
    )


def _single(term: Term, delta: Any) -> Spectrum:
    if term.name == "mp":
        if delta is None:
            raise InputError("The spectrum mp depends on the aspect ratio. Give delta too.")
        return MarchenkoPastur(delta)
    if term.name == "eigenvalues":
        from oampverify.inputs.tables import read_vector

        (path,) = term.arguments
        return SmoothedEigenvalues(read_vector(path), label=f"eigenvalues({path})")
    family: Any = {"beta": Beta, "uniform": Uniform, "density": Density}[term.name]
    return family(*term.arguments)
