"""A spectrum's transform at a list of points, with error estimates."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import mpmath
import numpy as np
import sympy

from oampverify.display import Result, Summary
from oampverify.errors import InputError
from oampverify.inputs.expressions import quote
from oampverify.inputs.numbers import exact, exact_complex, show, whole_number
from oampverify.numerics.precise import over_pi
from oampverify.spectra.base import Spectrum

MAX_POINTS = 10**6
_FLOAT_DIGITS = 17
_CERTIFY_UP_TO = 200


@dataclass(frozen=True)
class TransformPoint:
    """`hilbert` and `density` are None off the real axis. `error` is absolute."""

    z: str
    stieltjes: Any
    error: Any
    hilbert: Any
    density: Any
    infinite: dict[str, str] | None = field(init=False)
    """The parts of S that are infinite, as in {"re": "-inf"}. JSON has no number for them."""

    def __post_init__(self) -> None:
        parts = {"re": self.stieltjes.real, "im": self.stieltjes.imag}
        signs = {name: "+inf" if part > 0 else "-inf" for name, part in parts.items() if abs(part) == math.inf}
        object.__setattr__(self, "infinite", signs or None)


@dataclass(frozen=True, repr=False)
class TransformTable(Result):
    spectrum: Spectrum
    points: tuple[TransformPoint, ...]

    def summary(self) -> Summary:
        rows = [(p.z, p.stieltjes.real, p.stieltjes.imag, p.hilbert, p.density, _brief(p.error)) for p in self.points]
        notes = ["A real z gives the limit from below, πH + iπ·density."] * any(
            p.density is not None for p in self.points
        )
        header = ("z", "Re S", "Im S", "Hilbert", "density", "error")
        return Summary(f"Stieltjes transform: {self.spectrum.label}", header, rows, notes + self.spectrum.notes)


def _brief(error: Any) -> str:
    return str(mpmath.nstr(mpmath.mpf(error), 2))


def grid_points(grid: str) -> list[Any]:
    """The exact points of LO:HI:N, both ends included."""
    parts = grid.split(":")
    if len(parts) != 3:
        raise InputError(f"The grid {quote(grid)} is not of the form LO:HI:N, as in 0:4:101.")
    low, high = exact(parts[0], "The start of the grid"), exact(parts[1], "The end of the grid")
    count = whole_number(parts[2], "The number of grid points", 1, MAX_POINTS)
    if low > high:
        raise InputError(f"The grid {quote(grid)} is reversed. Give the lower end first.")
    step = (high - low) / max(count - 1, 1)
    return [low + step * k for k in range(count)]


def transform_table(spectrum: Spectrum, points: Sequence[Any], digits: int | None = None) -> TransformTable:
    """Without `digits`, a short list is rounded from high precision, so that it is right at the edges too.

    A long one is computed in float64. Its error is then estimated from the rounding of z and of the result.
    """
    parts = [exact_complex(point, "z") for point in points]
    labels = [p.strip() if isinstance(p, str) else show(real) for p, (real, _) in zip(points, parts, strict=True)]
    is_real = [imaginary == 0 for _, imaginary in parts]
    if digits is None and (len(parts) > _CERTIFY_UP_TO or spectrum.float64_only):
        return TransformTable(spectrum, tuple(_float_points(spectrum, parts, labels)))
    exact_points = [real + sympy.I * imaginary for real, imaginary in parts]
    values = spectrum.stieltjes(exact_points, _FLOAT_DIGITS if digits is None else digits)
    rows = []
    for label, value, real in zip(labels, values, is_real, strict=True):
        hilbert, density = (over_pi(part) if real else None for part in (value.real, value.imag))
        rows.append(TransformPoint(label, value, value.error, hilbert, density))
    return TransformTable(spectrum, tuple(rows if digits else map(_rounded, rows)))


def _rounded(point: TransformPoint) -> TransformPoint:
    value = complex(point.stieltjes)
    hilbert, density = (None if part is None else float(part) for part in (point.hilbert, point.density))
    return TransformPoint(point.z, value, abs(value) * 2.0**-53 if np.isfinite(value) else 0.0, hilbert, density)


def _to_float(value: Any) -> float:
    """sympy's own conversion is slow enough to dominate a long grid."""
    return value.p / value.q if value.is_Rational and abs(value.p).bit_length() < 1000 else float(value)


def _float_points(spectrum: Spectrum, parts: Sequence[Any], labels: Sequence[str]) -> list[TransformPoint]:
    z = np.array([complex(_to_float(real), _to_float(imaginary)) for real, imaginary in parts])
    values, nudged = spectrum.stieltjes(z), spectrum.stieltjes(z * (1 + 2.0**-50))
    floor = 1e-14 * (abs(values) + 1 / (abs(z - spectrum.support[0][0]) + abs(z - spectrum.support[-1][1])))
    with np.errstate(invalid="ignore"):
        errors = np.where(np.isfinite(values), floor + abs(nudged - values), 0)
    columns = (array.tolist() for array in (z, values, errors, values.real / np.pi, spectrum.density(z.real)))
    return [
        TransformPoint(label, value, error, *((hilbert, density) if point.imag == 0 else (None, None)))
        for label, point, value, error, hilbert, density in zip(labels, *columns, strict=True)
    ]
