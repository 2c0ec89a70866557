"""The named priors, and the forms in which users type them. p is always the non-zero share."""

from __future__ import annotations

from typing import Any

from oampverify.errors import InputError
from oampverify.inputs.forms import Term, normalised_weights, parse_sum
from oampverify.inputs.numbers import Exact, exact, show
from oampverify.priors.base import Prior


def _share(p: Any) -> Exact:
    share = exact(p, "The non-zero share p")
    if not 0 < share <= 1:
        raise InputError(f"The non-zero share p = {show(share)} is outside (0, 1].")
    return share


class Rademacher(Prior):
    def __init__(self) -> None:
        super().__init__([(1, -1, 0), (1, 1, 0)], "rademacher")


class Gaussian(Prior):
    def __init__(self) -> None:
        super().__init__([(1, 0, 1)], "gaussian")


class SparseGaussian(Prior):
    def __init__(self, p: Any) -> None:
        p = _share(p)
        super().__init__([(1 - p, 0, 0), (p, 0, 1)], f"sparse-gaussian({show(p)})")


class SparseRademacher(Prior):
    def __init__(self, p: Any) -> None:
        p = _share(p)
        super().__init__([(p / 2, -1, 0), (1 - p, 0, 0), (p / 2, 1, 0)], f"sparse-rademacher({show(p)})")


class Bernoulli(Prior):
    """0 or 1/√p. Its mean is not zero."""

    def __init__(self, p: Any) -> None:
        p = _share(p)
        super().__init__([(1 - p, 0, 0), (p, 1, 0)], f"bernoulli({show(p)})")


_NAMED: dict[str, Any] = {
    "rademacher": Rademacher,
    "gaussian": Gaussian,
    "sparse-gaussian": SparseGaussian,
    "sparse-rademacher": SparseRademacher,
    "bernoulli": Bernoulli,
}
_FORMS = {name: () if name in ("rademacher", "gaussian") else ("p",) for name in _NAMED} | {
    "point": ("x",),
    "normal": ("mean", "sd"),
}


def prior(form: Any) -> Prior:
    """A prior from a form such as "sparse-gaussian(0.1)" or "0.7*point(0)+0.3*normal(1,0.5)"."""
    if isinstance(form, Prior):
        return form
    if not isinstance(form, str):
        raise InputError(f"A {type(form).__name__} is not a prior. Give a Prior, or a form such as 'rademacher'.")
    terms = parse_sum(form, "prior", _FORMS)
    weights = normalised_weights([term.weight for term in terms], "prior")
    if len(terms) == 1 and terms[0].name in _NAMED:
        return _NAMED[terms[0].name](*terms[0].arguments)
    parts = [(weight, _components(term)) for weight, term in zip(weights, terms, strict=True)]
    return Prior([(weight * share, mean, sd) for weight, part in parts for share, mean, sd in part])


def _components(term: Term) -> tuple[tuple[Any, Any, Any], ...]:
    if term.name in _NAMED:
        return _NAMED[term.name](*term.arguments).components
    return ((1, term.arguments[0], term.arguments[1] if term.name == "normal" else 0),)
