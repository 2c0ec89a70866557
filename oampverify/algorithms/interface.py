"""What an algorithm may ask of the data, and what it gives back."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from numpy.typing import NDArray

Vector = NDArray[Any]
SpectralFunctions = Callable[[Vector], Sequence[Vector]]
"""F, F̃, G and G̃ at positive eigenvalues."""


class Operator(Protocol):
    """A matrix Y with M ≤ N."""

    @property
    def shape(self) -> tuple[int, int]: ...

    def times(self, v: Vector) -> Vector:
        """Yv."""

    def transposed_times(self, u: Vector) -> Vector:
        """Yᵀu."""

    def filtered(self, f: Vector, g: Vector, functions: SpectralFunctions, null_value: float) -> tuple[Vector, Vector]:
        """F(YYᵀ)f + F̃(YYᵀ)Yg and G(YᵀY)g + G̃(YᵀY)Yᵀf, where G is `null_value` on the null space."""

    def singular_pair(self, near: float | None = None) -> tuple[float, Vector, Vector]:
        """The largest eigenvalue λ of YYᵀ, or the one nearest to `near`, and unit vectors with Yv = √λ·u."""


def left_functions(functions: SpectralFunctions, null_value: float, lam: Vector) -> list[Vector]:
    """The four functions as they act on YYᵀ: those for f, then those for Yg.

    G(YᵀY)g = G(0)g + Yᵀ[(G − G(0))/λ](YYᵀ)Yg and G̃(YᵀY)Yᵀf = YᵀG̃(YYᵀ)f, so YᵀY is never needed.
    """
    f, f_tilde, g, g_tilde = functions(lam)
    return [f, g_tilde, f_tilde, (g - null_value) / lam]


@dataclass(frozen=True)
class Estimate:
    """The estimates after one iteration, and the iterates that they were formed from."""

    u: Vector
    v: Vector
    iterate_u: Vector
    iterate_v: Vector


@dataclass(frozen=True)
class Prediction:
    mse_u: float
    mse_v: float
    cos2_u: float
    cos2_v: float

    @classmethod
    def of_posterior_means(cls, mmse_u: float, mmse_v: float) -> Prediction:
        return cls(float(mmse_u), float(mmse_v), float(1 - mmse_u), float(1 - mmse_v))


class Algorithm(Protocol):
    """An estimator that is set up for one model and a number of iterations."""

    @property
    def predictions(self) -> Sequence[Prediction]:
        """One for each iteration."""

    @property
    def notes(self) -> Sequence[str]:
        """What a reader of its results should know."""

    @property
    def is_sign_blind(self) -> bool:
        """Whether it cannot tell (u, v) from (−u, −v). Its error is then taken for the better sign."""

    def run(self, operator: Operator, side_u: Vector, side_v: Vector) -> Iterator[Estimate]: ...
