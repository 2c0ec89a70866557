"""Lemma 1(d): the outliers and the point masses."""

from __future__ import annotations

from collections.abc import Iterator

import gmpy2
import sympy

from oampverify.numerics.arithmetic import Number, arithmetic_for
from oampverify.theory.limit import Limit
from oampverify.verification import Agreement, Case, Claim, Fact, FormulaSet, Identity, NotApplicableError, symbols
from proofs_checks.independent.quadrature_matrix import QuadratureMatrix
from proofs_checks.independent.resolvent import limit_transforms, near, outlier_conditions, residue
from proofs_checks.settings import ASSUMPTION_1, BETA_NOISE, needs_noise_of

z, S, lam, delta, theta, H0 = symbols("z S lam delta theta H0")

masses = Claim(
    "lemma1d.masses",
    "Outside the support the measures have point masses exactly at the roots of 1 − θ²C, of the printed sizes.",
    source="Lemma 1(d)",
    formulas="secular C_prime mass_nu1 mass_nu2 mass_nu3",
    hypotheses=ASSUMPTION_1,
    rests_on=["lemma1b.transforms"],
)


@masses.symbolic()
def as_residues(formula: FormulaSet) -> Iterator[Identity]:
    """For any spectrum: each mass is the residue of its transform, at a root with S > 0 and at one with S < 0."""
    derived, step = limit_transforms(), sympy.Dummy("step")
    slope = near((1 - derived.determinant) / theta**2, step).diff(step).subs(step, 0)
    yield Identity("C′", formula("C_prime"), slope.xreplace({lam: z}))
    for condition in outlier_conditions():
        shown = {name.name: value for name, value in condition.items()}

        def at_root(what: str, got: sympy.Expr, expected: sympy.Expr) -> Identity:
            return Identity(what, got.xreplace(condition), expected.xreplace(condition), shown)  # noqa: B023

        yield at_root("1 − θ²C at a pole", formula("secular", z=lam), sympy.S.Zero)
        yield at_root("the mass of ν₁", formula("mass_nu1", z=lam), residue(near(derived.nu1, step), step))
        yield at_root("the mass of ν₂", formula("mass_nu2", z=lam), residue(near(derived.nu2, step), step))
        for sigma in (sympy.sqrt(lam), -sympy.sqrt(lam)):
            in_sigma = near(derived.nu3, (sigma + step) ** 2 - lam)
            yield at_root(
                f"the mass of ν₃ at {sigma}", formula("mass_nu3", z=lam, sigma=sigma), residue(in_sigma, step)
            )


def _compare_outliers(limit: Limit, margin: Number) -> Iterator[Agreement | Fact]:
    """Those that are further from an edge than this share of its position."""
    atoms = [atom for atom in limit.atoms if abs(atom.root.offset) > margin * atom.root.lam]
    arithmetic, roots = limit.arithmetic, [atom.root for atom in atoms]
    matrix = QuadratureMatrix.resolving(
        limit.model, arithmetic, lambda rule: [1, *((r.offset - rule.distance_from(r.anchor)) ** -2 for r in roots)]
    )
    for lower, upper in limit.layout.gaps:
        start = arithmetic.number(lower) * (1 + margin) or arithmetic.number(upper) * margin
        stop = arithmetic.number(upper) * (1 - margin) if upper else 4 * (start + limit.theta**2)
        count, found = matrix.count_eigenvalues(start, stop), sum(bool(start < root.lam < stop) for root in roots)
        yield Fact(f"the number of outliers in the gap from {float(lower):.6g}", found == count, str(count), found)
    for atom in atoms:
        value, vector = matrix.eigenpair(atom.root.lam + atom.root.offset / 10**9)
        on_a, on_b = matrix.a @ vector, matrix.b @ matrix.transposed_times(vector) / arithmetic.sqrt(value)
        yield Agreement("an outlier", atom.root.lam, value)
        yield Agreement("the mass of ν₁", atom.nu1, on_a**2, {"λ": value})
        yield Agreement("the mass of ν₂", atom.nu2, on_b**2, {"λ": value})
        yield Agreement("the mass of ν₃", atom.nu3, matrix.lengths * on_a * on_b / 2, {"λ": value})


@masses.precision()
def against_eigenvectors(case: Case) -> Iterator[Agreement | Fact]:
    """The quadrature matrix's eigenvalues are counted in every gap, and each is found with its eigenvector.
    One that equals an edge to all the digits asked is left to the sum rules."""
    limit, nearest = case.limit, case.arithmetic.number(10) ** -(case.digits if case.arithmetic.is_precise else 4)
    distances = (abs(atom.root.offset) / atom.root.lam for atom in limit.atoms)
    lost = -int(gmpy2.log10(min((distance for distance in distances if distance > nearest), default=1)))
    if lost > 3 and case.arithmetic.is_precise:  # the matrix holds λ itself, not its distance from the edge
        limit = Limit(case.model, arithmetic_for(case.arithmetic.digits + lost), case.formulas)
    with limit.arithmetic:
        results = list(_compare_outliers(limit, nearest))
    yield from results


origin = Claim(
    "lemma1d.origin",
    "For δ < 1, ν₂ has the printed mass at the origin, and φ₂(0) is δ times its ratio to the mass of μ̃ there.",
    source="Lemma 1(d), and φ₂(0) in Section 2",
    formulas="mass_nu2_zero phi2_zero",
    hypotheses=ASSUMPTION_1,
    rests_on=["lemma1b.transforms"],
)


@origin.symbolic()
def as_the_residue_at_zero(formula: FormulaSet) -> Iterator[Identity]:
    """For any spectrum with a finite S(0) = πH(0): the residue of the transform of ν₂ at 0."""
    mass = sympy.cancel(z * limit_transforms().nu2).xreplace({z: sympy.S.Zero, S: sympy.pi * H0})
    yield Identity("ν₂({0})", formula("mass_nu2_zero"), mass)
    yield Identity("φ₂(0)", formula("phi2_zero"), delta * mass / (1 - delta))


@origin.precision()
def against_the_null_space(case: Case) -> Iterator[Agreement]:
    """The part of b outside the row space of the quadrature matrix."""
    if case.limit.layout.breaks[0] == 0:
        raise NotApplicableError("a support that stays away from 0, to tell the null space from the rest")
    matrix = QuadratureMatrix.resolving(case.model, case.arithmetic, lambda rule: [1 / rule.lam])
    y_b = matrix.times(matrix.b)
    (solution,) = matrix.solve(case.arithmetic.number(0), y_b)
    yield Agreement("ν₂({0})", case.limit.nu2_at_zero, 1 + y_b @ solution, scale=1)


second_outlier = Claim(
    "lemma1d.second_outlier",
    "In the paper's Beta setting one spike makes two outliers. The second lies below the bulk, and there ν₃ has "
    "negative mass at +√λ.",
    source="Lemma 1(d) in the setting of Section 4.2",
    formulas="mass_nu1 mass_nu2 mass_nu3",
    requires=needs_noise_of(BETA_NOISE),
    rests_on=["lemma1d.masses"],
)


@second_outlier.precision()
def below_the_bulk(case: Case) -> Iterator[Agreement | Fact]:
    """The eigenvalues of the quadrature matrix, as in lemma1d.masses, and the signs."""
    yield from _compare_outliers(case.limit, case.arithmetic.epsilon**0.5)
    atoms = case.limit.atoms
    yield Fact("the number of outliers", len(atoms) == 2, "2", len(atoms))
    yield Fact(
        "the lower outlier", atoms[0].root.lam < case.limit.layout.breaks[0], "below the bulk", atoms[0].root.lam
    )
    yield Fact("the mass of ν₃ there", atoms[0].nu3 < 0, "a negative number", atoms[0].nu3)


CLAIMS = (masses, origin, second_outlier)
