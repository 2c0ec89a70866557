"""Lemma 1 in closed form, for noise with i.i.d. Gaussian entries."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import sympy

from oampverify.spectra import Density
from oampverify.spectra.evaluation import transform_exact
from oampverify.verification import Agreement, Case, Claim, Fact, FormulaSet, Identity, symbols
from oampverify.verification.algebra import tidy_roots
from proofs_checks.independent import bulk
from proofs_checks.independent.bulk import RATIO, ROOT, joukowski
from proofs_checks.settings import NEEDS_GAUSSIAN_NOISE

z, lam, delta = symbols("z lam delta")
SOURCE = "Lemma 1 for the Marchenko–Pastur law"

stieltjes = Claim(
    "lemma1.mp.stieltjes",
    "The Marchenko–Pastur law has the closed-form transform with the branch √(z − λ₋)·√(z − λ₊), and a rational "
    "Hilbert transform on its support.",
    source=SOURCE,
    formulas="mp_lower_edge mp_upper_edge mp_density mp_stieltjes mp_hilbert",
    requires=NEEDS_GAUSSIAN_NOISE,
)


def _quadratic(point: Any, transform: Any, root: Any) -> Any:
    return root**2 * point * transform**2 + (1 - root**2 - point) * transform + 1


@stieltjes.symbolic()
def by_residues(formula: FormulaSet) -> Iterator[Identity]:
    """The defining integral is done by residues on both sides of the bulk, which fixes the branch. The result
    solves δzS² + (1 − δ − z)S + 1 = 0 everywhere, so on the bulk its two boundary values πH ± iπμ do too."""
    for root in (ROOT, sympy.S.One):
        ratio, point = {"delta": root**2}, bulk.inside(root)
        yield Identity("the lower edge", formula("mp_lower_edge", **ratio), joukowski(root, sympy.S.NegativeOne), ratio)
        yield Identity("the upper edge", formula("mp_upper_edge", **ratio), joukowski(root, sympy.S.One), ratio)
        density, at = bulk.density(root).xreplace({lam: point}), ratio | {"lam": point}
        yield Identity("the density", formula("mp_density", **at), density, at)
        yield Identity(
            "the quadratic at πH + iπμ",
            _quadratic(point, sympy.pi * (formula("mp_hilbert", **at) + sympy.I * density), root),
            0,
            at,
        )
        yield Identity("the quadratic in the plane", _quadratic(z, formula("mp_stieltjes", **ratio), root), 0, ratio)
        for side, t in (("above", RATIO), ("below", -RATIO)):
            at = ratio | {"z": joukowski(root, t)}
            integral = bulk.integral(bulk.density(root) / (at["z"] - lam), root)
            yield Identity(f"S {side} the bulk", tidy_roots(formula("mp_stieltjes", **at)), integral, at)


@stieltjes.precision("main")
def in_the_whole_plane(case: Case) -> Iterator[Agreement]:
    """The closed form, and the library's own version of it, against the general method for a density."""
    arithmetic, root = case.arithmetic, sympy.sqrt(case.model.delta)
    low, high = (1 - root) ** 2, (1 + root) ** 2
    general = Density(f"sqrt((x - ({low}))*({high} - x))/x", low, high)
    points = [(x, y * sympy.S.One) for x in (-high, 1 + root / 3, 2 * high) for y in (root / 1000, -root / 7, 10**4)]
    expected, library = (transform_exact(law.layout(arithmetic), points) for law in (general, case.model.noise))
    for point, wanted, got in zip(points, expected, library, strict=True):
        value = arithmetic.complex(*map(arithmetic.number, point))
        yield Agreement("S", case.evaluate("mp_stieltjes", z=value)[0], wanted, {"z": value})
        yield Agreement("the library's S", got, wanted, {"z": value})


shrinkage = Claim(
    "lemma1.mp.densities",
    "For Marchenko–Pastur the three shrinkage functions are rational, with one pole at λ*, which gives the three "
    "densities in closed form.",
    source=SOURCE,
    formulas="mp_phi1 mp_phi2 mp_phi3 mp_density_nu1 mp_density_nu2 mp_density_nu3 phi1 phi2 phi3",
    requires=NEEDS_GAUSSIAN_NOISE,
    rests_on=["lemma1c.densities", "lemma1.mp.stieltjes"],
)


def _shown(root: Any, strength: Any = None) -> dict[str, Any]:
    return {"delta": root**2} | ({} if strength is None else {"theta": strength})


@shrinkage.symbolic()
def from_the_general_formulas(formula: FormulaSet) -> Iterator[Identity]:
    """The density and the Hilbert transform are put into the formulas for any spectrum."""
    at = _shown(ROOT) | {"lam": bulk.inside(ROOT)}
    noise = {name: tidy_roots(formula(law, **at)) for name, law in (("H", "mp_hilbert"), ("mu", "mp_density"))}
    for name in ("phi1", "phi2", "phi3", "density_nu1", "density_nu2"):
        yield Identity(name, formula(f"mp_{name}", **at), formula(name, **at, **noise), at)
    for sign in (1, -1):
        signed = at | {"sigma": sign * sympy.sqrt(sympy.factor(at["lam"]))}
        yield Identity(
            "density_nu3", formula("mp_density_nu3", **signed), formula("density_nu3", **signed, **noise), signed
        )


outlier = Claim(
    "lemma1.mp.outlier",
    "For Marchenko–Pastur there is one outlier if θ⁴ > δ and none otherwise. It and every mass have closed forms.",
    source=SOURCE,
    formulas="mp_threshold mp_outlier mp_mass_nu1 mp_mass_nu2 mp_mass_nu3 mp_mass_nu2_zero",
    requires=NEEDS_GAUSSIAN_NOISE,
    rests_on=["lemma1d.masses", "lemma1d.origin", "lemma1.mp.stieltjes"],
)


def _noise_at(formula: FormulaSet, point: Any, root: Any) -> dict[str, Any]:
    """S and S′ at a real point outside the bulk, on the branch that the closed form takes there."""
    transform = formula("mp_stieltjes", delta=root**2)
    value, slope = (sympy.factor(tidy_roots(f.xreplace({z: point}))) for f in (transform, transform.diff(z)))
    return {"z": point, "lam": point, "S": value, "dS": slope}


@outlier.symbolic()
def on_both_sides_of_the_threshold(formula: FormulaSet) -> Iterator[Identity]:
    """Outside the bulk z = 1 + δ + √δ(t + 1/t) with |t| > 1, and there C = 1/(√δ·t). So the only possible root
    is t = θ²/√δ, which exists exactly when θ⁴ > δ. Below that, λ* is no root."""
    ratio = _shown(ROOT)
    for t in (RATIO, -RATIO):
        at = _noise_at(formula, joukowski(ROOT, t), ROOT)
        yield Identity("C outside the bulk", formula("C", **at, **ratio), 1 / (ROOT * t), ratio | {"z": at["z"]})
    yield Identity("the threshold", formula("mp_threshold", **ratio), sympy.sqrt(ROOT), ratio)
    above, below = (_shown(ROOT, strength) for strength in bulk.signal_strengths(ROOT).values())
    at = _noise_at(formula, joukowski(ROOT, RATIO), ROOT)
    for model in (above, below):
        yield Identity("λ*", formula("mp_outlier", **model), at["z"], model)
    yield Identity("1 − θ²C(λ*) above the threshold", formula("secular", **at, **above), 0, above)
    yield Identity("1 − θ²C(λ*) below the threshold", formula("secular", **at, **below), 1 - RATIO**-2, below)
    for name in ("mass_nu1", "mass_nu2", "mass_nu3"):
        general = formula(name, **at, **above, sigma=sympy.sqrt(at["z"]))
        yield Identity(name, formula(f"mp_{name}", **above), general, above)
    hilbert_at_zero = bulk.integral(-bulk.density(ROOT) / lam, ROOT) / sympy.pi
    yield Identity(
        "ν₂({0})", formula("mp_mass_nu2_zero", **ratio), formula("mass_nu2_zero", H0=hilbert_at_zero, **ratio), ratio
    )


@outlier.precision()
def against_the_root_finder(case: Case) -> Iterator[Agreement | Fact]:
    """The library's search for outliers, which knows no closed form."""
    limit, is_above = case.limit, bool(case.model.theta**4 > case.model.delta)
    yield Agreement("the threshold", case.evaluate("mp_threshold")[0], limit.equation.thresholds()[0])
    yield Agreement("ν₂({0})", case.evaluate("mp_mass_nu2_zero")[0], limit.nu2_at_zero)
    yield Fact("the number of outliers", len(limit.atoms) == is_above, str(int(is_above)), len(limit.atoms))
    for atom in limit.atoms:
        names = "mp_outlier mp_mass_nu1 mp_mass_nu2 mp_mass_nu3"
        found = (atom.root.lam, atom.nu1, atom.nu2, atom.nu3)
        yield from map(Agreement, names.split(), case.evaluate(names), found)


total_mass = Claim(
    "lemma1.mp.total_mass",
    "For Marchenko–Pastur, ν₁, ν₂ and ν₃ have total masses 1, 1 and 0, both above and below the threshold.",
    source="Lemma 1(a) for the Marchenko–Pastur law",
    formulas="mp_density_nu1 mp_density_nu2 mp_density_nu3 mp_mass_nu1 mp_mass_nu2 mp_mass_nu3 mp_mass_nu2_zero",
    requires=NEEDS_GAUSSIAN_NOISE,
    rests_on=["lemma1.mp.densities", "lemma1.mp.outlier"],
)


@total_mass.symbolic()
def by_integrating_the_densities(formula: FormulaSet) -> Iterator[Identity]:
    """The densities are integrated by residues. Oddness gives ν₃ mass 0 at any scale, so its mean is checked too."""
    for side, strength in bulk.signal_strengths(ROOT).items():
        model, has_outlier = _shown(ROOT, strength), int(side == "above")
        first, second, third, at_zero, place = (
            formula(f"mp_{name}", **model) for name in ("mass_nu1", "mass_nu2", "mass_nu3", "mass_nu2_zero", "outlier")
        )
        plus, minus = (formula("mp_density_nu3", sigma=sign * sympy.sqrt(lam), **model) for sign in (1, -1))
        bulk_1, bulk_2 = (bulk.integral(formula(f"mp_density_nu{k}", **model), ROOT) for k in (1, 2))
        yield Identity(f"the mass of ν₁ {side} the threshold", bulk_1 + has_outlier * first, 1, model)
        yield Identity(f"the mass of ν₂ {side} the threshold", bulk_2 + has_outlier * second + at_zero, 1, model)
        point = {lam: bulk.inside(ROOT)}
        yield Identity(f"the density of ν₃ at σ and −σ, {side}", (plus + minus).xreplace(point), 0, model)
        mean = bulk.integral(plus, ROOT) + has_outlier * 2 * sympy.sqrt(place) * third
        yield Identity(f"the mean of ν₃ {side} the threshold", mean, strength * ROOT / (1 + ROOT**2), model)


CLAIMS = (stieltjes, shrinkage, outlier, total_mass)
