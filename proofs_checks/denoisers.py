"""Section 3.3: the optimal denoisers."""

from __future__ import annotations

from collections.abc import Iterator

import sympy

from oampverify.numerics.arithmetic import Number
from oampverify.priors import Observation
from oampverify.theory.filters import OptimalFilters, traces
from oampverify.verification import Agreement, Case, Claim, FormulaSet, Identity, Statement, symbols
from proofs_checks.independent import bayes
from proofs_checks.independent.printed import printed_means, printed_values
from proofs_checks.settings import NEEDS_UNKNOWN_SIGNALS, RHOS

delta, lam, rho1, rho2, snr, side_snr, mmse, phi, x = symbols("delta lam rho1 rho2 snr side_snr mmse phi x")
P_mean, Q_mean = symbols("P_mean Q_mean")
SOURCE = "Section 3.3"

STATEMENTS = (
    Statement(
        "optimal_oamp",
        "definition",
        "Optimal OAMP feeds the DMMSE denoisers to the matrix denoisers F*, F̃*, G* and G̃*, and divides by √w. "
        "Its estimates are the posterior means.",
        SOURCE,
        [
            r"u_t = \frac{1}{\sqrt{w_{1,t}}}"
            r" \left[ F_t^* \bar{\phi}(u_{t-1}) + \tilde{F}_t^* Y \bar{\phi}(v_{t-1}) \right]",
            r"v_t = \frac{1}{\sqrt{w_{2,t}}}"
            r" \left[ G_t^* \bar{\phi}(v_{t-1}) + \tilde{G}_t^* Y^\top \bar{\phi}(u_{t-1}) \right]",
            r"\hat{u}_t = \phi(u_t \mid w_{1,t}), \quad \hat{v}_t = \phi(v_t \mid w_{2,t})",
            r"\mathrm{mmse}(w) = \mathbb{E}[(\mathsf{X}_* - \mathbb{E}[\mathsf{X}_* \mid \mathsf{X}])^2]",
        ],
        related=["prop1.recursion", "prop1.mse"],
    ),
)

dmmse = Claim(
    "prop1.dmmse",
    "The DMMSE denoiser is divergence-free. Its output has alignment and mean square ρ/(1+ρ), and so signal-to-noise "
    "ratio ρ, with ρ as in Proposition 1.",
    source=f"{SOURCE}, the iterate denoisers",
    formulas="dmmse rho1_update rho2_update dmmse_bounded rho_times_mmse channel_snr",
    requires=NEEDS_UNKNOWN_SIGNALS,
)


@dmmse.symbolic()
def for_any_prior(formula: FormulaSet) -> Iterator[Identity]:
    """A posterior mean φ has E[Xφ] = E[φ²] = 1 − mmse and, by Stein's lemma, E[Zφ] = √snr·mmse. The denoiser is
    linear in φ and x, so these fix its moments."""
    w = snr / (1 + snr)
    denoiser = formula("dmmse", w=w, EZphi=sympy.sqrt(snr) * mmse)
    on_phi, on_x = (denoiser.xreplace({phi: sympy.S(a), x: sympy.S(b)}) for a, b in ((1, 0), (0, 1)))
    with_signal, with_noise, shown = 1 - mmse, sympy.sqrt(snr) * mmse, {"w": w}
    signal, noise = sympy.sqrt(snr) / sympy.sqrt(1 + snr), 1 / sympy.sqrt(1 + snr)
    yield Identity("linearity", denoiser, on_phi * phi + on_x * x, shown)
    yield Identity("E[Zφ̄], the divergence", on_phi * with_noise + on_x * noise, 0, shown)
    power = on_phi**2 * with_signal + 2 * on_phi * on_x * (signal * with_signal + noise * with_noise) + on_x**2
    for rho in (formula("rho1_update", mmse_u=mmse, w1=w), formula("rho2_update", mmse_v=mmse, w2=w)):
        yield Identity("E[Xφ̄] = ρ/(1+ρ)", rho / (1 + rho), on_phi * with_signal + on_x * signal, shown)
        yield Identity("E[φ̄²] = ρ/(1+ρ)", rho / (1 + rho), power, shown)
        yield Identity(
            "the bounded form of ρ", formula("rho_times_mmse", gap=1 / (1 + snr + side_snr) - mmse), rho * mmse
        )
    yield Identity("the bounded form of φ̄", formula("dmmse_bounded"), denoiser, shown)


@dmmse.symbolic()
def two_observations_make_one_channel(formula: FormulaSet) -> Iterator[Identity]:
    """The log-likelihood of an iterate and the side information is that of one channel, whose SNR is the sum."""
    w, c, side, signal = symbols("w c side signal")
    log_likelihood = -((x - sympy.sqrt(w) * signal) ** 2) / (2 * (1 - w)) - (side - c * signal) ** 2 / (2 * (1 - c**2))
    yield Identity("the joint SNR", formula("channel_snr"), -log_likelihood.diff(signal, 2))


@dmmse.precision("main")
def by_direct_integration(case: Case) -> Iterator[Agreement]:
    """At w = 0.6, Bayes' rule is written out and the denoiser's moments are integrated over the channel."""
    arithmetic = case.arithmetic
    w = arithmetic.number(6) / 10
    for prior in dict.fromkeys((case.model.prior, case.model.prior_v)):
        mixture, at = prior.mixture(arithmetic), {"prior": prior.label, "w": w}

        def posterior_mean(value: Number) -> Number:
            return bayes.posterior_mean(mixture, (value, w))  # noqa: B023

        with_signal, with_noise, _ = bayes.channel_moments(mixture, w, posterior_mean)

        def denoiser(value: Number) -> Number:
            return case.evaluate("dmmse", phi=posterior_mean(value), x=value, w=w, EZphi=with_noise)[0]  # noqa: B023

        alignment, divergence, power = bayes.channel_moments(mixture, w, denoiser)
        seen = Observation(mixture, w / (1 - w), 0 * w)
        (rho,) = case.evaluate("rho1_update", mmse_u=seen.mmse, w1=w)
        yield Agreement("the library's mmse", seen.mmse, 1 - with_signal, at, scale=1)
        yield Agreement("E[Zφ̄], the divergence", divergence, 0, at, scale=1)
        yield Agreement("E[Xφ̄] = ρ/(1+ρ)", rho / (1 + rho), alignment, at, scale=1)
        yield Agreement("E[φ̄²] = ρ/(1+ρ)", rho / (1 + rho), power, at, scale=1)
        yield Agreement("the library's ρ/(1+ρ)", seen.s, alignment, at, scale=1)


trace_free = Claim(
    "prop1.trace_free",
    "F* has mean 0 over μ, and G* over μ̃.",
    source=f"{SOURCE}, the matrix denoisers",
    formulas="F G Q_zero",
    rests_on=["prop1.bounded_forms"],
)


@trace_free.symbolic()
def as_multiples_of_a_centred_function(formula: FormulaSet) -> Iterator[Identity]:
    """For any spectrum: F* is a constant times P* − ⟨P*⟩, and G* one times Q* − ⟨Q*⟩."""
    yield Identity("F*", formula("F"), -(1 + 1 / rho1) / P_mean * (formula("P") - P_mean))
    yield Identity("G*", formula("G"), -(1 + 1 / rho2) / Q_mean * (formula("Q") - Q_mean))


def library_filters(case: Case) -> OptimalFilters:
    """The optimal matrix denoisers at ρ = `RHOS`, from the bounded forms under test."""
    first, second = case.arithmetic.array(RHOS)
    return OptimalFilters.design(
        case.limit, 1 / (1 + first), first / (1 + first), 1 / (1 + second), second / (1 + second)
    )


@trace_free.precision()
def by_integration(case: Case) -> Iterator[Agreement]:
    """The printed denoisers, and those that the library runs, are integrated. G* takes Q*(0) on the null space."""
    limit = case.limit
    means = printed_means(limit, *case.arithmetic.array(RHOS))
    over_mu, in_the_bulk = limit.average(lambda points: printed_values(points, "F G", **means), floor=1)
    (q_zero,) = case.evaluate("Q_zero", **limit.origin, **means)
    at_zero = (1 + 1 / means["rho2"]) * (1 - q_zero / means["Q_mean"])
    yield Agreement("⟨F*⟩", over_mu, 0, scale=1)
    yield Agreement("⟨G*⟩", limit.delta * in_the_bulk + (1 - limit.delta) * at_zero, 0, scale=1)
    filters = case.shared(library_filters)
    yield Agreement("the library's G*(0)", filters.null_value, at_zero, scale=1)
    for name, trace in zip(("⟨F*⟩", "⟨G*⟩"), traces(limit, filters), strict=True):
        yield Agreement(f"the library's {name}", trace, 0, scale=1)


finite_forms = Claim(
    "prop1.finite_forms",
    "P*, Q* and their tilded forms equal quotients of polynomials whose denominator E is positive for every λ > 0.",
    source=f"{SOURCE}, the matrix denoisers",
    formulas="n1 n2 n3 D E P P_tilde Q Q_tilde P_finite P_tilde_finite Q_finite Q_tilde_finite",
    rests_on=["lemma1c.densities"],
)


@finite_forms.symbolic()
def by_clearing_the_denominator(formula: FormulaSet) -> Iterator[Identity]:
    """For any spectrum, with the density and its Hilbert transform as symbols."""
    denominator = formula("denominator")
    for k in (1, 2, 3):
        yield Identity(f"n{k}", formula(f"n{k}"), formula(f"phi{k}") * denominator)
    yield Identity("E", formula("E"), formula("D") * denominator / lam)
    for name in ("P", "P_tilde", "Q", "Q_tilde"):
        yield Identity(name, formula(f"{name}_finite"), formula(name))


bounded_forms = Claim(
    "prop1.bounded_forms",
    "The forms that the library runs, finite from ρ = 0 to ρ = ∞, equal the printed denoisers and recursion.",
    source=f"{SOURCE} and Proposition 1",
    formulas="E_bounded gain_u loss_u gain_v loss_v cross gain_v_zero loss_v_zero F_bounded snr_update F_tilde G_tilde",
    rests_on=["prop1.finite_forms"],
)


@bounded_forms.symbolic()
def by_substitution(formula: FormulaSet) -> Iterator[Identity]:
    """For any spectrum, with r = 1/(1+ρ) and s = ρ/(1+ρ)."""
    bounds = {"r1": 1 / (1 + rho1), "s1": rho1 / (1 + rho1), "r2": 1 / (1 + rho2), "s2": rho2 / (1 + rho2)}
    yield Identity("Ê", formula("E_bounded", **bounds), formula("E") / ((1 + rho1) * (1 + rho2)))
    for side, k, letter, name, mean in (("u", 1, "P", "F", P_mean), ("v", 2, "Q", "G", Q_mean)):
        r, s, printed = bounds[f"r{k}"], bounds[f"s{k}"], formula(letter)
        yield Identity(f"{letter}*", r * formula(f"gain_{side}", **bounds), printed)
        yield Identity(f"1 − {letter}*", s * formula(f"loss_{side}", **bounds), 1 - printed)
        means = {"gain_mean": mean / r, "loss_mean": (1 - mean) / s}
        yield Identity(
            f"{name}*", formula("F_bounded", gain=printed / r, loss=(1 - printed) / s, **means), formula(name)
        )
        yield Identity(f"{name}̃*", formula("cross", **bounds) / means["gain_mean"], formula(f"{name}_tilde"))
        w = formula(f"w{k}_update")
        yield Identity(f"w{k}/(1 − w{k})", formula("snr_update", **means), w / (1 - w))
    yield Identity("Q*(0)", bounds["r2"] * formula("gain_v_zero", **bounds), formula("Q_zero"))
    yield Identity("1 − Q*(0)", bounds["s2"] * formula("loss_v_zero", **bounds), 1 - formula("Q_zero"))


CLAIMS = (dmmse, trace_free, finite_forms, bounded_forms)
