"""The limit measures μ, μ̃, ν₁, ν₂ and ν₃ of one model in one arithmetic, ready to integrate against."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from gmpy2 import mpq

from oampverify.formulas import PAPER, FormulaSet
from oampverify.numerics.arithmetic import Arithmetic, Number
from oampverify.spectra.evaluation import transform_floats
from oampverify.spectra.rule import Rule
from oampverify.theory.model import SpikedModel
from oampverify.theory.outliers import OutlierEquation, Root


@dataclass(frozen=True, eq=False)
class Points:
    """Values of λ > 0 with what the formulas need there. The transform is computed only if asked for."""

    limit: Limit
    lam: Number
    boundary: Callable[[], tuple[Number, Number]]
    """Gives Re S and the density."""

    @cached_property
    def terms(self) -> dict[str, Number]:
        """lam, H, mu, delta, theta, and the polynomials n1, n2, n3 and denominator."""
        limit, (principal_value, density) = self.limit, self.boundary()
        (hilbert,) = limit.formulas.evaluate("hilbert", limit.arithmetic, pv=principal_value)
        terms = {"lam": self.lam, "H": hilbert, "mu": density, **limit.parameters}
        names = "n1 n2 n3 denominator"
        return terms | dict(zip(names.split(), limit.formulas.evaluate(names, limit.arithmetic, **terms), strict=True))

    def evaluate(self, names: str, **values: Number) -> list[Number]:
        return self.limit.formulas.evaluate(names, self.limit.arithmetic, **self.terms, **values)


@dataclass(frozen=True)
class Atom:
    root: Root
    nu1: Number
    nu2: Number
    nu3: Number
    """At +√λ."""


class Limit:
    """Call its methods inside `with limit.arithmetic`. Its rule gets finer as integrands ask for it."""

    def __init__(self, model: SpikedModel, arithmetic: Arithmetic, formulas: FormulaSet = PAPER) -> None:
        self.model, self.arithmetic, self.formulas = model, arithmetic, formulas
        self.delta, self.theta = arithmetic.number(model.delta), arithmetic.number(model.theta)
        self.parameters = {"delta": self.delta, "theta": self.theta}
        self.layout = model.noise.layout(arithmetic)
        self._nodes: tuple[Rule, Points] | None = None

    def points(self, lam: Number) -> Points:
        """Arbitrary eigenvalues, in float64. One that lands on a singular edge is moved just off it."""

        def boundary() -> tuple[Number, Number]:
            stieltjes = transform_floats(self.layout, lam)
            if not (finite := np.isfinite(stieltjes)).all():
                stieltjes[~finite] = transform_floats(self.layout, np.nextafter(lam[~finite], np.inf))
            return stieltjes.real, stieltjes.imag / np.pi

        return Points(self, lam, boundary)

    def _points_of(self, rule: Rule) -> Points:
        if self._nodes is None or self._nodes[0] is not rule:
            self._nodes = rule, Points(self, rule.lam, lambda: (rule.principal_value, rule.density))
        return self._nodes[1]

    @property
    def rule(self) -> Rule:
        return self.model.noise.rule(self.arithmetic) if self._nodes is None else self._nodes[0]

    def average(self, integrands: Callable[[Points], Sequence[Number]], floor: Number = 0) -> Number:
        """⟨f⟩ over μ for each integrand. Errors far below `floor` are ignored."""
        return self.rule.integrate(lambda rule: integrands(self._points_of(rule)), floor)[0]

    def resolve_resonances(self) -> None:
        """Refine the rule until it follows the phase of 1 − θ²C, which turns by π across each peak of 1/den."""

        def phase(points: Points) -> list[Number]:
            pv, density = points.boundary()
            stieltjes = self.arithmetic.complex(pv, self.arithmetic.pi * density)
            (secular,) = PAPER.evaluate("secular", self.arithmetic, z=points.lam, S=stieltjes, **self.parameters)
            width = self.arithmetic.number(self.layout.breaks[-1] - self.layout.breaks[0])
            return [self.arithmetic.real(secular) / abs(secular) / (density * width + self.arithmetic.epsilon**2)]

        self.average(phase)

    @cached_property
    def origin(self) -> dict[str, Number]:
        """The variables of the formulas at λ = 0. H0 may be −∞, so it is set to 0 where its factor is."""
        arithmetic, zero = self.arithmetic, mpq(0)
        if self.model.delta == 1 or self.model.theta == 0:
            stieltjes = arithmetic.number(0)
        elif self.layout.breaks[0] == 0:
            stieltjes = self.layout.transform_at_break(zero)
        else:
            stieltjes = self.layout.transform(zero, arithmetic.zeros(1))[0]
        (hilbert,) = self.formulas.evaluate("hilbert", arithmetic, pv=arithmetic.real(stieltjes))
        return {"H0": hilbert, **self.parameters}

    @property
    def nu2_at_zero(self) -> Number:
        return self.formulas.evaluate("mass_nu2_zero", self.arithmetic, **self.origin)[0]

    @cached_property
    def equation(self) -> OutlierEquation:
        return OutlierEquation(self.layout, self.delta)

    @cached_property
    def atoms(self) -> list[Atom]:
        """The outliers, ascending."""
        return [self.atom(root) for root in self.equation.roots(self.theta)]

    def atom(self, root: Root) -> Atom:
        values = {"z": root.lam, "lam": root.lam, "sigma": self.arithmetic.sqrt(root.lam), **self.parameters}
        names = "mass_nu1 mass_nu2 mass_nu3"
        return Atom(root, *self.formulas.evaluate(names, self.arithmetic, S=root.stieltjes, dS=root.slope, **values))

    @cached_property
    def atom_points(self) -> Points:
        array = self.arithmetic.array
        lam, stieltjes = array(a.root.lam for a in self.atoms), array(a.root.stieltjes for a in self.atoms)
        return Points(self, lam, lambda: (stieltjes, 0 * lam))

    def integrals(self, integrands: Callable[[Points], Sequence[tuple[str, Number]]], floor: Number = 0) -> Number:
        """∫ f over λ > 0 for each (measure, f); the measure is "mu", "nu1", "nu2" or "nu3".

        Over ν₃ the integral is ⟨σ·f(σ²)⟩. The masses at λ = 0 are left to the caller.
        """
        arithmetic = self.arithmetic
        mixed = arithmetic.sqrt(self.delta) / (1 + self.delta)

        def on_support(points: Points) -> list[Number]:
            n1, n2, n3, denominator = (points.terms[name] for name in ("n1", "n2", "n3", "denominator"))
            ratios = {"mu": 1, "nu1": n1 / denominator, "nu2": n2 / denominator, "nu3": mixed * n3 / denominator}
            return [ratios[measure] * values for measure, values in integrands(points)]

        totals = self.average(on_support, floor)
        if self.atoms:
            masses = {name: arithmetic.array(getattr(a, name) for a in self.atoms) for name in ("nu1", "nu2", "nu3")}
            masses |= {"mu": 0 * masses["nu1"], "nu3": 2 * arithmetic.sqrt(self.atom_points.lam) * masses["nu3"]}
            totals = totals + [(masses[measure] * f).sum() for measure, f in integrands(self.atom_points)]
        return totals
