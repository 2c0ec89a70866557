"""The limit transforms from the rank-two resolvent identity, for any spectrum.

The dilation of Y is that of W plus θ(a·bᵀ + b·aᵀ), for the unit vectors a and b along the two signals. By
rotational invariance the noise's resolvent at σ is diag(σS, σS̃) on their span, with S and S̃ taken at σ².
"""

from __future__ import annotations

from functools import cache
from typing import Any, NamedTuple

import sympy

from oampverify.verification import symbols

z, S, dS, delta, theta, lam, mu, pv = symbols("z S dS delta theta lam mu pv")


class Transforms(NamedTuple):
    """In terms of z, S, δ and θ. `nu3` is taken at σ, where z = σ²."""

    of_mu_tilde: Any
    determinant: Any
    nu1: Any
    nu2: Any
    nu3: Any


@cache
def limit_transforms() -> Transforms:
    sigma = sympy.Dummy("sigma")
    of_mu_tilde = delta * S + (1 - delta) * 1 / (z - 0)  # μ̃ is δ·μ plus the rest at 0
    noise = sympy.diag(sigma * S, sigma * of_mu_tilde)
    update = sympy.eye(2) - noise * sympy.Matrix([[0, theta], [theta, 0]])
    resolvent = update.adjugate() * noise / update.det()
    lengths = sympy.sqrt(delta) / (1 + delta)  # ‖u‖‖v‖/(M + N)
    entries = (update.det(), resolvent[0, 0] / sigma, resolvent[1, 1] / sigma, lengths * resolvent[0, 1])
    return Transforms(of_mu_tilde, *(sympy.factor(entry).subs(sigma**2, z) for entry in entries))


def on_the_axis(transform: Any, side: int) -> Any:
    """The value at λ + side·i0, by Sokhotski and Plemelj: S = P.V. − side·iπμ there."""
    return transform.xreplace({z: lam, S: pv - side * sympy.I * sympy.pi * mu})


def jump(transform: Any) -> Any:
    """The density that Stieltjes inversion gives at λ."""
    return (on_the_axis(transform, -1) - on_the_axis(transform, 1)) / (2 * sympy.pi * sympy.I)


def near(transform: Any, step: Any) -> Any:
    """The transform at λ + step, to first order in S. That is all that a simple pole sees."""
    return transform.xreplace({z: lam + step, S: S + dS * step})


def residue(function: Any, step: Any) -> Any:
    """At step = 0, where the denominator has a simple zero."""
    top, bottom = sympy.fraction(sympy.together(function))
    return (top / bottom.diff(step)).subs(step, 0)


@cache
def outlier_conditions() -> list[dict[Any, Any]]:
    """Substitutions that make λ a root of the determinant: with S and S̃ both positive, and both negative.

    S′ is kept steep enough that some spectrum has it: S′ ≤ −S², and σS(σ²) and σS̃(σ²) decrease.
    """
    size, steepness = sympy.Dummy(positive=True), sympy.Dummy(positive=True)
    conditions = []
    for value in (size, -size - (1 - delta) / (delta * lam)):
        product = sympy.factor((1 - limit_transforms().determinant).xreplace({z: lam, S: value, theta: sympy.S.One}))
        conditions.append(
            {
                S: value,
                dS: -(value**2) - size / lam - (1 - delta) / (delta * lam**2) * 2 - steepness,
                theta: 1 / sympy.sqrt(product),
            }
        )
    return conditions
