"""A signal law: any finite mixture of points and Gaussians, scaled to E[X²] = 1."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import sympy

from oampverify.errors import InputError, PrecisionError
from oampverify.inputs.forms import MAX_TERMS, normalised_weights, show_sum
from oampverify.inputs.numbers import Exact, exact, show, whole_number
from oampverify.numerics.arithmetic import FLOAT64, Arithmetic, Number
from oampverify.numerics.precise import refine_each
from oampverify.priors.channel import Channel, Mixture, Observation

MAX_SNR = 1e30


class Prior:
    """A mixture of (weight, mean, standard deviation) components; a point has deviation 0.

    The weights are divided by their sum, and X is scaled to E[X²] = 1. Methods map over arrays; with `digits`
    they return mpmath numbers. Unless a method says otherwise, the channel is y = √snr·X + Z.
    """

    def __init__(self, components: Sequence[tuple[Any, Any, Any]], label: str | None = None) -> None:
        if not 1 <= len(components) <= MAX_TERMS:
            raise InputError(f"A prior has {len(components)} components; it needs from 1 to {MAX_TERMS}.")
        if any(len(component) != 3 for component in components):
            raise InputError("Each component of a prior is (weight, mean, standard deviation).")
        merged: dict[tuple[Exact, Exact], Exact] = {}
        weights = normalised_weights([component[0] for component in components], "prior")
        for weight, (_, mean, deviation) in zip(weights, components, strict=True):
            key = exact(mean, "A mean of the prior"), exact(deviation, "A standard deviation of the prior")
            if key[1] < 0:
                raise InputError(f"The prior has the negative standard deviation {show(key[1])}.")
            if weight:
                merged[key] = merged.get(key, 0) + weight
        if min(merged.values()) < 1e-15:
            raise InputError("The prior has a weight below the limit of 1e-15.")
        power = sum(weight * (mean**2 + deviation**2) for (mean, deviation), weight in merged.items())
        if power == 0:
            raise InputError("The prior is a point at 0, so it cannot be scaled to E[X²] = 1.")
        self._unscaled, self._power = tuple((weight, *key) for key, weight in merged.items()), power
        self.label = label or show_sum(
            [(w, f"normal({show(m)},{show(d)})" if d else f"point({show(m)})") for w, m, d in self._unscaled]
        )

    def __repr__(self) -> str:
        return self.label

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Prior) and self._unscaled == other._unscaled

    def __hash__(self) -> int:
        return hash(self._unscaled)

    @property
    def components(self) -> tuple[tuple[Exact, Exact, Exact], ...]:
        """Exact weights, means and standard deviations after scaling."""
        scale = sympy.sqrt(self._power)
        return tuple((weight, mean / scale, deviation / scale) for weight, mean, deviation in self._unscaled)

    @property
    def is_centred(self) -> bool:
        return bool(sum(weight * mean for weight, mean, _ in self._unscaled) == 0)

    @property
    def is_constant(self) -> bool:
        """A single point: the signal is known before any data are seen."""
        return len(self._unscaled) == 1 and self._unscaled[0][2] == 0

    @property
    def is_symmetric(self) -> bool:
        return set(self._unscaled) == {(weight, -mean, deviation) for weight, mean, deviation in self._unscaled}

    def mixture(self, arithmetic: Arithmetic) -> Mixture:
        return _mixture(self, arithmetic)

    def sample(self, size: int, seed: Any = None) -> Any:
        """Independent draws. `seed` may be a numpy Generator."""
        size = whole_number(size, "The sample size", 0, 10**17)
        generator, mixture = np.random.default_rng(seed), self.mixture(FLOAT64)
        chosen = np.searchsorted(np.cumsum(mixture.weights)[:-1], generator.random(size))
        if not mixture.variances.any():
            return mixture.means[chosen]
        return mixture.means[chosen] + np.sqrt(mixture.variances)[chosen] * generator.standard_normal(size)

    def mmse(self, snr: Any, digits: int | None = None) -> Any:
        """E[(X − E[X|y])²]."""

        def compute(arithmetic: Arithmetic, snrs: Number) -> Number:
            values = arithmetic.array(Channel(self.mixture(arithmetic), _checked(snr)).mmse for snr in snrs)
            if arithmetic.is_precise and not self.is_constant and not values.all():
                raise PrecisionError(f"At SNR {float(max(snrs)):.3g} the mmse is below 1e-40000000. Leave out digits.")
            return values

        return _map(compute, digits, "The mmse", snr=snr)

    def posterior_mean(self, y: Any, snr: Any, digits: int | None = None) -> Any:
        """E[X|y]."""
        return _map(lambda a, ys: self._channel(a, snr).posterior(ys).mean, digits, "The posterior mean", y=y)

    def posterior_mean_derivative(self, y: Any, snr: Any, digits: int | None = None) -> Any:
        """d E[X|y]/dy = √snr·Var(X|y)."""

        def compute(arithmetic: Arithmetic, ys: Number) -> Number:
            channel = self._channel(arithmetic, snr)
            return channel.root * channel.posterior(ys).variance

        return _map(compute, digits, "The derivative", y=y)

    def dmmse(self, x: Any, w: Any, side: Any = 0, side_cosine: Any = 0, digits: int | None = None) -> Any:
        """The divergence-free denoiser of x = √w·X + √(1−w)·Z, given side = c·X + √(1−c²)·Z′."""
        share, cosine = check_cosine(w, "w"), check_cosine(side_cosine, "side_cosine")

        def compute(arithmetic: Arithmetic, xs: Number, sides: Number) -> Number:
            snrs = (arithmetic.number(value / (1 - value)) for value in (share, cosine**2))
            seen = Observation(self.mixture(arithmetic), *snrs)
            return seen.dmmse(xs, seen.posterior(xs, sides).mean)

        return _map(compute, digits, "The DMMSE denoiser", x=x, side=side)

    def _channel(self, arithmetic: Arithmetic, snr: Any) -> Channel:
        return Channel(self.mixture(arithmetic), _checked(arithmetic.number(exact(snr, "snr"))))


@lru_cache(maxsize=256)
def _mixture(prior: Prior, arithmetic: Arithmetic) -> Mixture:
    with arithmetic.builder as work:
        weights, means, deviations = (work.array(column) for column in zip(*prior._unscaled, strict=True))
        power = work.number(prior._power)
        columns = (weights, means / work.sqrt(power), deviations**2 / power)
    return Mixture(arithmetic, *(column.astype(arithmetic.dtype) for column in columns))


def check_cosine(value: Any, name: str) -> Exact:
    number = exact(value, name)
    if not 0 <= number < 1 - 1e-15:
        raise InputError(f"{name} = {value} is outside [0, 1). At 1 the signal would be known exactly.")
    return number


def _checked(snr: Number) -> Number:
    if not 0 <= snr <= MAX_SNR:
        raise InputError(f"snr = {float(snr):g} is outside the limits 0 to {MAX_SNR:g}.")
    return snr


def _map(compute: Callable[..., Number], digits: int | None, what: str, **arguments: Any) -> Any:
    """Apply `compute(arithmetic, *flat arrays)` to broadcast arguments, keeping their shape."""
    arrays = np.broadcast_arrays(
        *(np.asarray(value, None if digits is None else object) for value in arguments.values())
    )
    columns = [
        array.ravel()
        if array.dtype.kind in "iuf" and np.isfinite(array).all()
        else [exact(v, name) for v in array.flat]
        for name, array in zip(arguments, arrays, strict=True)
    ]
    if any(np.abs(column).max(initial=0) > 1e100 for column in columns):
        raise InputError(f"{what} takes arguments up to 1e100 in size.")
    if digits is None:
        with FLOAT64:
            return compute(FLOAT64, *(np.asarray(c, dtype=float) for c in columns)).reshape(arrays[0].shape)[()]

    def chosen(arithmetic: Arithmetic, indices: list[int]) -> Number:
        return compute(arithmetic, *(arithmetic.array(column[k] for k in indices) for column in columns))

    return np.array(refine_each(chosen, arrays[0].size, digits, what), dtype=object).reshape(arrays[0].shape)[()]
