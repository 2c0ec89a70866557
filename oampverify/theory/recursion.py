"""The recursion of Proposition 1 in one arithmetic, and its fixed points."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from gmpy2 import mpq

from oampverify.errors import PrecisionError
from oampverify.numerics.arithmetic import Number
from oampverify.priors import Observation
from oampverify.priors.base import MAX_SNR
from oampverify.theory.filters import OptimalFilters
from oampverify.theory.limit import Limit

MAX_STEPS = 5000
_CEILING_DIGITS = 250
BEYOND_REACH = "it depends on eigenvalues closer to an edge than the quadrature reaches"


@dataclass(frozen=True)
class State:
    """What the iterates u and v are worth. The step that led here may have given only a lower bound for their w."""

    u: Observation
    v: Observation
    is_lower_bound: bool = False

    @property
    def why_not_fixed(self) -> str:
        """For the state at which a search for a fixed point gave up."""
        return f"since {BEYOND_REACH}" if self.is_lower_bound else f"in {MAX_STEPS} steps"

    @property
    def is_blind(self) -> bool:
        """Whether ρ₁ = ρ₂ = 0: the iterate denoisers extract nothing."""
        return bool(self.u.s == 0 and self.v.s == 0)


class Recursion:
    """Call its methods inside `with limit.arithmetic`."""

    def __init__(self, limit: Limit) -> None:
        self.limit, self.arithmetic, model = limit, limit.arithmetic, limit.model
        self._mixtures = model.prior.mixture(self.arithmetic), model.prior_v.mixture(self.arithmetic)
        self._side_snr = self.arithmetic.number(model.side_snr)
        self.ceiling = self.arithmetic.number(10**_CEILING_DIGITS if self.arithmetic.is_precise else MAX_SNR)
        """This SNR stands for every higher one, exact recovery included."""

    def state(self, snr_u: Number, snr_v: Number) -> State:
        if self.arithmetic.digits > _CEILING_DIGITS and max(snr_u, snr_v) >= self.ceiling:
            raise PrecisionError(f"An SNR is above 1e{_CEILING_DIGITS}, which limits the digits. Ask for 200.")
        pairs = zip(self._mixtures, (snr_u, snr_v), strict=True)
        u, v = (Observation(mixture, min(snr, self.ceiling), self._side_snr) for mixture, snr in pairs)
        return State(u, v)

    def values(self, state: State) -> list[Number]:
        """w₁, w₂ and the two mmse. At the ceiling an mmse counts as underflowed."""
        return [state.u.w, state.v.w, *(seen.mmse * int(seen.snr < self.ceiling) for seen in (state.u, state.v))]

    def rhos(self, state: State) -> list[Number]:
        """At the ceiling a ρ that grows with the SNR counts as overflowed."""
        return [
            self.arithmetic.infinity if seen.snr == self.ceiling and seen.rho**2 > self.ceiling else seen.rho
            for seen in (state.u, state.v)
        ]

    def start(self) -> State:
        """w₁ = w₂ = 0: the side information alone."""
        return self.state(*self.arithmetic.zeros(2))

    def informed_start(self) -> State:
        """One step after ρ₁ = ρ₂ = ∞."""
        if self.limit.theta == 0:
            return self.start()
        with self.limit.truncating():
            return self.state(*OptimalFilters.design(self.limit, *self.arithmetic.array([0, 1, 0, 1])).snrs)

    def with_overlaps(self, w1: Number, w2: Number) -> State:
        return self.state(*(w / max(1 - w, self.arithmetic.epsilon) for w in (w1, w2)))

    def filters(self, state: State) -> OptimalFilters:
        return self._design(state)[0]

    def _design(self, state: State) -> tuple[OptimalFilters, list[bool]]:
        """The optimal denoisers, and for u and v whether an average was truncated by enough to lower w."""
        with self.limit.truncating() as shortfalls:
            filters = OptimalFilters.design(self.limit, state.u.r, state.u.s, state.v.r, state.v.s)
        if not shortfalls:
            return filters, [False, False]
        sides = zip(shortfalls[0][1::2], (filters.means_u, filters.means_v), filters.snrs, strict=True)
        doubts = (min(missing / means["gain_mean"], 1) / (1 + snr) for missing, means, snr in sides)
        return filters, [bool(doubt > self.arithmetic.epsilon**0.7) for doubt in doubts]

    def _runs_away(self, state: State) -> bool:
        """Whether the SNR of u, once it is high, grows without bound.

        If the density at 0 is positive, the next SNR grows like s₂θ²(1 − δ)²μ(0)/δ times log ρ₁. For a prior on points
        at least d apart, log ρ₁ grows like d²/8 times the SNR.
        """
        limit, prior = self.limit, self._mixtures[0]
        if not limit.model.touches_the_null_space or prior.variances.any():
            return False
        distance = min(np.diff(np.sort(prior.means)), default=self.arithmetic.infinity)
        density = 2 * limit.layout.density_at_break(mpq(0))  # which is the mean of the two sides
        return bool(state.v.s * density * (limit.theta * (1 - limit.delta) * distance) ** 2 > 8 * limit.delta)

    def step(self, state: State) -> State:
        if self.limit.theta == 0:
            return self.start()
        if state.is_blind:  # as ρ → 0⁺ the optimal filters keep the outliers and nothing else
            zero, atoms = self.arithmetic.number(0), self.limit.atoms
            return self.with_overlaps(sum((a.nu1 for a in atoms), zero), sum((a.nu2 for a in atoms), zero))
        filters, (u_is_short, v_is_short) = self._design(state)
        snr_u, snr_v = filters.snrs
        is_exact = state.u.snr == self.ceiling or self.limit.model.prior.is_constant
        if u_is_short and is_exact and self._runs_away(state):
            snr_u, u_is_short = self.ceiling, False
        following = self.state(snr_u, snr_v)
        return replace(following, is_lower_bound=True) if u_is_short or v_is_short else following

    def trajectory(self, state: State) -> Iterator[State]:
        """The given state and all that follow it. Once a step changes only the rounding, no more are computed."""
        while True:
            yield state
            following = self.step(state)
            pairs = ((following.u.snr, state.u.snr), (following.v.snr, state.v.snr))
            if all(abs(new - old) <= 8 * self.arithmetic.epsilon * old for new, old in pairs):
                yield from itertools.repeat(following)
            state = following

    def _coordinates(self, state: State) -> Number:
        return self.arithmetic.log(1 + self.arithmetic.array([state.u.snr, state.v.snr]))

    def _state_at(self, x: Number) -> State:
        return self.state(*(self.arithmetic.exp(x) - 1))

    def _is_settled(self, x: Number, following: Number) -> bool:
        """Rounding in an mmse grows like the root of the SNR."""
        epsilon = self.arithmetic.epsilon
        noise = epsilon * (50 * (1 + x) + np.minimum(self.arithmetic.exp(x / 2), epsilon**-0.5))
        return bool((abs(following - x) <= noise).all())

    def fixed_point(self, state: State) -> tuple[State, bool]:
        """Where the recursion ends from this state, and whether it got there.

        The recursion is monotone, so it stops at the first fixed point on its way. Newton's method only
        finishes the last tenth, where it cannot jump past that one.
        """
        x, next_try = self._coordinates(state), 3
        for count in range(MAX_STEPS):
            state = self.step(state)
            if state.is_lower_bound and state.u.snr < self.ceiling and self._runs_away(state):
                state = self.state(self.ceiling, state.v.snr)
            previous, x = x, self._coordinates(state)
            if self._is_settled(previous, x):
                return state, not state.is_lower_bound
            if count >= next_try and (abs(x - previous) <= x / 30).all():
                next_try = count + 2 + count // 4
                if (polished := self.polish(state)) is not None:
                    return polished, not polished.is_lower_bound
        return state, False

    def polish(self, state: State) -> State | None:
        """The attracting fixed point within a tenth of the state, if Newton's method finds one."""
        arithmetic = self.arithmetic
        origin = x = self._coordinates(state)
        for _ in range(12):
            state = self.step(state)
            image = self._coordinates(state)
            if self._is_settled(x, image):
                return state
            size = arithmetic.sqrt(arithmetic.epsilon) * (1e-3 + x.max())
            moved = (self._state_at(x + size * arithmetic.array(unit)) for unit in ((1, 0), (0, 1)))
            (a, c), (b, d) = ((self._coordinates(self.step(near)) - image) / size for near in moved)
            determinant = (1 - a) * (1 - d) - b * c
            if not (determinant > 0 and a < 1 and d < 1):
                return None
            first, second = image - x
            x = x + arithmetic.array([(1 - d) * first + b * second, c * first + (1 - a) * second]) / determinant
            if (abs(x - origin) > origin / 10).any():
                return None
            state = self._state_at(x)
        return None
