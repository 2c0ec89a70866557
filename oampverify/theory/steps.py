"""How a user describes one step of an OAMP algorithm (Definition 2).

Functions get float64 arrays. With `digits` they get one mpmath number at a time, so write them with mpmath,
or with arithmetic alone.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from oampverify.errors import InputError
from oampverify.inputs.numbers import exact
from oampverify.numerics.arithmetic import Arithmetic, Number, call_user_function

Source = int | str
"""An iterate by number (1 is the first, −1 the latest), or "side" for the side information."""


def _accepts(function: Callable[..., Any], count: int) -> bool:
    if isinstance(function, np.ufunc):  # it would take one more as the place for its output
        return function.nin == count
    try:
        inspect.signature(function).bind(*range(count))
    except TypeError:
        return False
    except ValueError:  # a builtin without a signature
        pass
    return True


@dataclass(frozen=True, init=False)
class Denoiser:
    """An entry-wise function of some inputs: `Denoiser(lambda x, a: np.tanh(x) * a, -1, "side")`.

    An input may be a linear combination, as in `Denoiser(np.tanh, {-1: 2, -2: 0.5, "side": 1})`. Fewer inputs
    make faster and more accurate predictions. An iterate that does not exist yet counts as 0.
    """

    function: Callable[..., Any]
    inputs: tuple[Mapping[Source, Any], ...]

    def __init__(self, function: Callable[..., Any], *inputs: Source | Mapping[Source, Any]) -> None:
        combinations = tuple(dict(given) if isinstance(given, Mapping) else {given: 1} for given in inputs)
        if not callable(function) or not combinations:
            raise InputError("A Denoiser needs a function and its inputs, as in Denoiser(np.tanh, -1).")
        if not _accepts(function, len(combinations)):
            raise InputError(
                f"The function does not take {len(combinations)} arguments. To feed it one sum, write the "
                "inputs as {-1: 1, 'side': 1}."
            )
        for source in (source for combination in combinations for source in combination):
            if source != "side" and (not isinstance(source, int) or source == 0):
                raise InputError(f"{source!r} is no input. Use 'side', or an iterate's number such as 1 or -1.")
        object.__setattr__(self, "function", function)
        object.__setattr__(self, "inputs", combinations)

    def views(self, arithmetic: Arithmetic, t: int, size: int) -> Number:
        """At step t, one row for each input: its coefficients on (side, iterate 1, iterate 2, …)."""
        rows = arithmetic.zeros((len(self.inputs), size))
        for row, combination in zip(rows, self.inputs, strict=True):
            for source, coefficient in combination.items():
                index = 0 if isinstance(source, str) else source if source > 0 else t + source
                if source == "side" or 0 < index < t:
                    row[index] += arithmetic.number(exact(coefficient, "A denoiser's coefficient"))
        return rows


@dataclass(frozen=True)
class Corrected:
    """A denoiser that state evolution is to make admissible."""

    inner: Any


def trace_free(function: Callable[[Any], Any]) -> Corrected:
    """As F or G of a `Step`: the function minus its mean over μ or μ̃."""
    return Corrected(function)


def divergence_free(denoiser: Denoiser) -> Corrected:
    """As f or g of a `Step`: the denoiser minus, for each past iterate, its mean slope times that iterate."""
    return Corrected(denoiser)


@dataclass(frozen=True, kw_only=True)
class Step:
    """u = F(YYᵀ)f + F̃(YYᵀ)Yg and v = G(YᵀY)g + G̃(YᵀY)Yᵀf. A matrix denoiser that is left out is 0."""

    f: Denoiser | Corrected
    g: Denoiser | Corrected
    F: Callable[[Any], Any] | Corrected | None = None
    F_tilde: Callable[[Any], Any] | None = None
    G: Callable[[Any], Any] | Corrected | None = None
    G_tilde: Callable[[Any], Any] | None = None

    def __post_init__(self) -> None:
        for name in ("f", "g"):
            if not isinstance(unwrapped(getattr(self, name)), Denoiser):
                raise InputError(f"{name} must be a Denoiser, as in Denoiser(np.tanh, {-1: 1, 'side': 1}).")
        for name in ("F", "F_tilde", "G", "G_tilde"):
            given = getattr(self, name)
            if given is not None and not callable(unwrapped(given) if len(name) == 1 else given):
                raise InputError(f"{name} must be a function of the eigenvalue; only F and G take trace_free.")


def apply(arithmetic: Arithmetic, name: str, function: Callable[..., Any], *inputs: Number) -> Number:
    """A user's denoiser on arrays. It must stay finite and, with `digits`, must not pass through floats."""
    floats: set[float] = set()

    def watched(*point: Any) -> Any:
        try:
            value = function(*point)
        except (TypeError, ValueError) as error:
            given = "mpmath numbers, since digits are asked" if arithmetic.is_precise else "numpy arrays"
            raise InputError(f"{name} failed ({error}). Write it for {given}.") from error
        floats.update([value] if isinstance(value, float) and arithmetic.is_precise else [])
        if len(floats) > 8:  # a few may be exact constants
            raise InputError(f"{name} computes in floats, which have 16 digits. Write it with mpmath.")
        return value

    values = call_user_function(arithmetic, watched, *inputs)
    if not (finite := arithmetic.is_finite(values)).all():
        point = ", ".join(f"{float(column[~finite].flat[0]):.6g}" for column in inputs)
        raise InputError(f"{name} is not finite at {point}.")
    return values


def unwrapped(denoiser: Any) -> Any:
    return denoiser.inner if isinstance(denoiser, Corrected) else denoiser
