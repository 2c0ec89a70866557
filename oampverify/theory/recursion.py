"""The recursion of Proposition 1 in one arithmetic, and its fixed points."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

from oampverify.numerics.arithmetic import Number
from oampverify.priors import Observation
from oampverify.priors.base import MAX_SNR
from oampverify.theory.filters import OptimalFilters
from oampverify.theory.limit import Limit

MAX_STEPS = 5000


@dataclass(frozen=True)
class State:
    """What the iterates u and v are worth."""

    u: Observation
    v: Observation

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

    def state(self, snr_u: Number, snr_v: Number) -> State:
        ceiling = self.arithmetic.infinity if self.arithmetic.is_precise else self.arithmetic.number(MAX_SNR)
        pairs = zip(self._mixtures, (snr_u, snr_v), strict=True)
        return State(*(Observation(mixture, min(snr, ceiling), self._side_snr) for mixture, snr in pairs))

    def start(self) -> State:
        """w₁ = w₂ = 0: the side information alone."""
        return self.state(*self.arithmetic.zeros(2))

    def informed_start(self) -> State:
        """One step after ρ₁ = ρ₂ = ∞."""
        if self.limit.theta == 0:
            return self.start()
        return self.state(*OptimalFilters.design(self.limit, *self.arithmetic.array([0, 1, 0, 1])).snrs)

    def with_overlaps(self, w1: Number, w2: Number) -> State:
        return self.state(*(w / max(1 - w, self.arithmetic.epsilon) for w in (w1, w2)))

    def filters(self, state: State) -> OptimalFilters:
        return OptimalFilters.design(self.limit, state.u.r, state.u.s, state.v.r, state.v.s)

    def step(self, state: State) -> State:
        if self.limit.theta == 0:
            return self.start()
        if state.is_blind:  # as ρ → 0⁺ the optimal filters keep the outliers and nothing else
            zero, atoms = self.arithmetic.number(0), self.limit.atoms
            return self.with_overlaps(sum((a.nu1 for a in atoms), zero), sum((a.nu2 for a in atoms), zero))
        return self.state(*self.filters(state).snrs)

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
        noise = self.arithmetic.epsilon * (50 * (1 + x) + self.arithmetic.exp(x / 2))
        return bool((abs(following - x) <= noise).all())

    def fixed_point(self, state: State) -> tuple[State, bool]:
        """Where the recursion ends from this state, and whether it got there.

        The recursion is monotone, so it stops at the first fixed point on its way. Newton's method only
        finishes the last tenth, where it cannot jump past that one.
        """
        x, next_try = self._coordinates(state), 3
        for count in range(MAX_STEPS):
            state = self.step(state)
            previous, x = x, self._coordinates(state)
            if self._is_settled(previous, x):
                return state, True
            if count >= next_try and (abs(x - previous) <= x / 30).all():
                next_try = count + 2 + count // 4
                if (polished := self.polish(state)) is not None:
                    return polished, True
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
