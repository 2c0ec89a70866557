"""Proposition 2: under Gaussian noise, the fixed points are those of AMP."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import sympy

from oampverify.errors import PrecisionError
from oampverify.theory.limit import Limit
from oampverify.theory.optimal import float_fixed_point, sharpened
from oampverify.theory.recursion import Recursion
from oampverify.verification import Agreement, Case, Claim, FormulaSet, Identity, Requirement, symbols
from oampverify.verification.algebra import tidy_roots
from proofs_checks.independent import bulk
from proofs_checks.independent.bulk import RATIO, ROOT, joukowski

lam, delta, theta, rho1, rho2 = symbols("lam delta theta rho1 rho2")

fixed_point = Claim(
    "prop2.fixed_point",
    "Under i.i.d. Gaussian noise, every fixed point of Proposition 1 solves the two equations of AMP, for any priors.",
    source="Proposition 2",
    formulas="prop2_mmse_u prop2_mmse_v mp_pole w1_update w2_update rho1_update rho2_update",
    requires=Requirement(
        "i.i.d. Gaussian noise (the spectrum mp) and θ > 0", lambda m: m.has_gaussian_noise and m.theta > 0
    ),
    rests_on=["prop1.recursion", "lemma1.mp.stieltjes"],
)


@fixed_point.symbolic()
def for_any_prior(formula: FormulaSet) -> Iterator[Identity]:
    """P* and Q* have one pole z₀, above the bulk, so their means are values of S. With the resulting w₁ and w₂, the
    mmse that Proposition 2 states is the one that returns the same ρ. No prior enters."""
    pole, noise = formula("mp_pole"), {"H": formula("mp_hilbert"), "mu": formula("mp_density")}
    above_the_edge = (theta - sympy.sqrt(delta) / theta) ** 2 + rho2 + (delta * (rho1 + rho2 + rho1 * rho2)) / theta**2
    yield Identity("z₀ − λ₊ as a sum of positive terms", pole - formula("mp_upper_edge"), above_the_edge + delta * rho1)
    # Trade ρ₂ for the position of the pole, which makes S(z₀) rational.
    z0 = joukowski(ROOT, RATIO)
    shown = {"delta": ROOT**2, "rho2": z0 * theta**2 / (ROOT**2 * (1 + rho1) + theta**2) - 1 - theta**2}
    point = {delta: shown["delta"], rho2: shown["rho2"]}
    stieltjes, means = sympy.factor(bulk.integral(bulk.density(ROOT) / (z0 - lam), ROOT)), {}
    for name in ("P", "Q"):
        numerator = formula(name, **noise) * (pole - lam)
        at_one, at_two = (_rational(numerator.xreplace({lam: sympy.S(k)})) for k in (1, 2))
        yield Identity(f"(z₀ − λ)·{name}* is affine in λ", numerator, at_one + (at_two - at_one) * (lam - 1))
        means[name] = (at_one - at_two + (at_one + (at_two - at_one) * (z0 - 1)) * stieltjes).xreplace(point)
    at_zero = formula("Q_zero", H0=bulk.integral(-bulk.density(ROOT) / lam, ROOT) / sympy.pi, **shown)
    averages = {"P_mean": means["P"], "Q_mean": ROOT**2 * means["Q"] + (1 - ROOT**2) * at_zero}
    w = {f"w{k}": formula(f"w{k}_update", **averages, **shown) for k in (1, 2)}
    errors = {f"mmse_{side}": formula(f"prop2_mmse_{side}", **w, **shown) for side in "uv"}
    yield Identity("ρ₁ from the stated mmse_U", formula("rho1_update", **w, **errors), rho1, shown)
    yield Identity("ρ₂ from the stated mmse_V", formula("rho2_update", **w, **errors), shown["rho2"], shown)


def _rational(expression: Any) -> Any:
    return sympy.factor(tidy_roots(expression))


OTHER_PRIORS = (("sparse-gaussian(0.1)", "gaussian"), ("bernoulli(0.3)", "sparse-rademacher(0.5)"))


@fixed_point.precision("main")
def for_several_priors(case: Case) -> Iterator[Agreement]:
    """The fixed point of Proposition 1 is found numerically, for the model's priors and for two other pairs."""
    for model in (case.model, *(case.model.replace(prior=u, prior_v=v) for u, v in OTHER_PRIORS)):
        estimate, converged = float_fixed_point(model, informed=False)
        if not converged:
            raise PrecisionError(f"The recursion did not reach its fixed point for {model}.")
        state = sharpened(Recursion(Limit(model, case.arithmetic)), estimate)
        stated = case.evaluate("prop2_mmse_u prop2_mmse_v", w1=state.u.w, w2=state.v.w)
        priors = {"prior": model.prior.label, "prior_v": model.prior_v.label}
        yield Agreement("mmse_U", stated[0], state.u.mmse, priors, scale=1)
        yield Agreement("mmse_V", stated[1], state.v.mmse, priors, scale=1)


CLAIMS = (fixed_point,)
