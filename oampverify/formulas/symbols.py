"""The variables of the formulas: their sympy assumptions and how they are typeset."""

from __future__ import annotations

from functools import cache
from typing import Any

import sympy

_COMPLEX = {"z", "S", "dS"}
_POSITIVE = {
    *("delta", "theta", "lam", "M", "N", "rho1", "rho2", "r1", "r2", "s1", "s2"),
    *("w", "w1", "w2", "snr", "mmse", "mmse_u", "mmse_v"),
}

ALIASES = {
    "δ": "delta", "θ": "theta", "λ": "lam", "μ": "mu", "σ": "sigma",
    "ρ1": "rho1", "ρ2": "rho2", "rho_1": "rho1", "rho_2": "rho2", "φ1": "phi1", "φ2": "phi2", "φ3": "phi3",
    "α": "alpha", "β": "beta", "den": "denominator",
}  # fmt: skip


def _average(integrand: str, measure: str) -> str:
    return rf"\langle {integrand} \rangle_{{{measure}}}"


def _state_evolution_averages(letter: str, own: str, other: str, noise: str, other_noise: str) -> dict[str, str]:
    """The averages in the recursion for one side. An s marks the earlier of two steps."""
    plain, tilde = letter, rf"\tilde{{{letter}}}"
    own_name, other_name = (rf"\nu_{name[-1]}" for name in (own, other))
    noises = {"mu": r"\mu", "mut": r"\tilde{\mu}"}
    latex = {
        f"{letter}_{own}": _average(plain, own_name),
        f"{letter}t_nu3": _average(rf"\sigma {tilde}", r"\nu_3"),
        f"{letter}_{letter}t_nu3": _average(rf"\sigma {plain} {tilde}", r"\nu_3"),
        f"{letter}s_{letter}t_nu3": _average(rf"\sigma {plain}_s {tilde}", r"\nu_3"),
        f"{letter}_{letter}ts_nu3": _average(rf"\sigma {plain} {tilde}_s", r"\nu_3"),
    }
    for mark, index in (("", ""), ("s", "_s")):
        plains, tildes = f"{plain}{index} {plain}", rf"\lambda {tilde}{index} {tilde}"
        latex[f"{letter}{mark}_{letter}_{own}"] = _average(plains, own_name)
        latex[f"{letter}{mark}_{letter}_{noise}"] = _average(plains, noises[noise])
        latex[f"{letter}t{mark}_{letter}t_{other}"] = _average(tildes, other_name)
        latex[f"{letter}t{mark}_{letter}t_{other_noise}"] = _average(tildes, noises[other_noise])
    return latex


LATEX = {
    "lam": r"\lambda",
    "S": r"\mathcal{S}",
    "dS": r"\mathcal{S}'",
    "H": r"\mathcal{H}",
    "H0": r"\mathcal{H}(0)",
    "pv": r"\mathrm{P.V.}\int \frac{\mu(t)\,dt}{\lambda - t}",
    "overlap_u": r"\langle x, u_* \rangle",
    "overlap_v": r"\langle x, v_* \rangle",
    "var_f": r"\sigma_f^2",
    "var_g": r"\sigma_g^2",
    "cov_f": r"c_f",
    "cov_g": r"c_g",
    "mean_s": r"\mu_s",
    "second_moment": r"\mathbb{E}[\mathsf{F}^2]",
    "EZphi": r"\mathbb{E}[\mathsf{Z}\phi]",
    "snr": r"\gamma",
    "side_snr": r"\gamma_a",
    "gap": r"\Delta",
    "mmse": r"\mathrm{mmse}",
    "mmse_u": r"\mathrm{mmse}_U",
    "mmse_v": r"\mathrm{mmse}_V",
    "P_mean": _average("P^*", r"\mu"),
    "Q_mean": _average("Q^*", r"\tilde{\mu}"),
    "loss": "A",
    "gain": "B",
    "loss_mean": r"\langle A \rangle",
    "gain_mean": r"\langle B \rangle",
    **_state_evolution_averages("F", "nu1", "nu2", "mu", "mut"),
    **_state_evolution_averages("G", "nu2", "nu1", "mut", "mu"),
}


@cache
def symbol(name: str) -> Any:
    if name in ("mu", "H0"):  # the formulas also serve off the support, and the support never lies below 0
        return sympy.Symbol(name, nonnegative=True) if name == "mu" else sympy.Symbol(name, negative=True)
    if name in _POSITIVE:
        return sympy.Symbol(name, positive=True)
    return sympy.Symbol(name) if name in _COMPLEX else sympy.Symbol(name, real=True)


def symbols(names: str) -> Any:
    """The symbols that the formulas use for these space-separated names."""
    return tuple(map(symbol, names.split()))
