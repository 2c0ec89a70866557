"""The grid of a sweep: every combination of the values of the model's flags and of the algorithms."""

from __future__ import annotations

import itertools
import math
import re
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import Any

import numpy as np

from oampverify import priors, spectra
from oampverify.errors import InputError
from oampverify.inputs.numbers import Exact, show
from oampverify.priors.base import check_cosine
from oampverify.simulation.ranges import MAX_POINTS, Axis, Span, Template, as_list, number_spans
from oampverify.theory.model import SpikedModel

AS_PRIOR = "as prior"
_LABELS = {"delta": "aspect ratio δ", "theta": "signal strength θ", "side_cosine": "side cosine"}
_CHECKS: dict[str, Callable[[Exact], Any]] = {
    "delta": spectra.check_delta,
    "theta": lambda theta: SpikedModel(theta=theta),
    "side_cosine": partial(check_cosine, name="side_cosine"),
}


@dataclass(frozen=True)
class Noise:
    """A spectrum as it travels to a worker: as its form or, if that does not determine it, as the object.

    `identity` is then the label with a checksum of the law, so that a changed file makes another sweep.
    """

    label: str
    identity: str
    follows_delta: bool
    source: Any = field(compare=False)

    @classmethod
    def of(cls, given: Any, delta: Exact) -> Noise:
        given = "mp" if isinstance(given, spectra.MarchenkoPastur) else given
        law, is_form = spectra.spectrum(given, delta), isinstance(given, str)
        follows_delta = is_form and bool(re.search(r"(^|[+*])mp($|\+)", law.label))
        if is_form and not law.is_estimate:
            return cls(law.label, law.label, follows_delta, given)
        quantiles = " ".join(f"{value:.9g}" for value in law.quantile(np.linspace(0.01, 0.99, 50)))
        identity = f"{law.label} #{zlib.crc32(quantiles.encode()):08x}"
        return cls(law.label, identity, follows_delta, given if follows_delta else law)

    def at(self, delta: Exact) -> spectra.Spectrum:
        return _spectrum(self, delta if self.follows_delta else None)


@lru_cache(maxsize=8)
def _spectrum(noise: Noise, delta: Exact | None) -> spectra.Spectrum:
    """One object for many points: its tables are cached on it."""
    return spectra.spectrum(noise.source, delta)


@dataclass(frozen=True)
class Point:
    spectrum: Noise
    delta: Exact
    theta: Exact
    prior: priors.Prior
    prior_v: priors.Prior | None
    side_cosine: Exact
    algorithm: str

    @property
    def model(self) -> SpikedModel:
        noise = self.spectrum.at(self.delta)
        return SpikedModel(noise, self.delta, self.theta, self.prior, self.prior_v, self.side_cosine)

    @property
    def cells(self) -> dict[str, Any]:
        return {name: _cell(self.prior if value is None else value) for name, value in vars(self).items()}


def _cell(value: Any) -> float | str:
    return value if isinstance(value, str) else value.label if hasattr(value, "label") else float(value)


@dataclass(frozen=True)
class Grid:
    """`values` has an entry for each field of `Point`. The last axis runs fastest."""

    values: Mapping[str, Sequence[Any]]
    axes: tuple[Axis, ...]

    def __iter__(self) -> Iterator[Point]:
        return itertools.starmap(Point, itertools.product(*self.values.values()))

    def batches(self, size: int) -> list[list[int]]:
        """The points' indices in groups, with θ running fastest."""
        shape = [len(values) for values in self.values.values()]
        order = np.moveaxis(np.arange(math.prod(shape)).reshape(shape), list(self.values).index("theta"), -1).ravel()
        return [order[start : start + size].tolist() for start in range(0, len(order), size)]

    def inputs(self) -> Iterator[dict[str, Any]]:
        """Each point's cells, with the values of the ranges inside forms."""
        names = [axis.name for axis in self.axes]
        for point, place in zip(self, itertools.product(*(axis.values for axis in self.axes)), strict=True):
            cells = point.cells
            yield cells | {name: value for name, value in zip(names, place, strict=True) if name not in cells}

    @property
    def definition(self) -> dict[str, list[str]]:
        """The same for all spellings of one grid."""
        return {name: [_spelling(value) for value in values] for name, values in self.values.items()}


def _spelling(value: Any) -> str:
    if isinstance(value, priors.Prior):
        return value.label
    if value is None or isinstance(value, str):
        return value or AS_PRIOR
    return value.identity if isinstance(value, Noise) else show(value)


def build_grid(flags: Mapping[str, Any]) -> Grid:
    """From the flags as given, in the order of `Point`'s fields. A value that no model can have is refused here."""
    parsed: dict[str, Sequence[Any]] = {
        name: number_spans(given, name) if name in _CHECKS else [Template.parse(g, name) for g in as_list(given, name)]
        for name, given in flags.items()
    }
    _check_size({name: sum(part.count for part in parts) for name, parts in parsed.items()})
    values: dict[str, Sequence[Any]] = {name: _numbers(name, parsed[name]) for name in _CHECKS}
    readers: dict[str, Callable[[Any], Any]] = {
        "spectrum": partial(Noise.of, delta=values["delta"][0]),
        "prior": priors.prior,
        "prior_v": lambda form: None if form is None else priors.prior(form),
        "algorithm": str,
    }
    for name, read in readers.items():
        values[name] = [read(form) for template in parsed[name] for form in template.forms]
    axes = [axis for name in flags for axis in _axes(name, parsed[name], values[name]) if len(axis.values) > 1]
    return Grid({name: values[name] for name in flags}, tuple(axes))


def _check_size(counts: Mapping[str, int]) -> None:
    if (total := math.prod(counts.values())) > MAX_POINTS:
        sizes = " × ".join(f"{count} of {name}" for name, count in counts.items() if count > 1)
        raise InputError(f"The grid has {total} points ({sizes}); the limit is {MAX_POINTS}. Use fewer values.")


def _numbers(name: str, spans: Sequence[Span]) -> list[Exact]:
    values = list(dict.fromkeys(value for span in spans for value in span.values))
    for extreme in (min(values), max(values)):
        _CHECKS[name](extreme)
    return values


def _axes(name: str, parts: Sequence[Any], values: Sequence[Any]) -> list[Axis]:
    if name not in _CHECKS and len(parts) == 1 and parts[0].spans:
        return parts[0].axes(name)
    return [Axis(name, _LABELS.get(name, name), tuple(AS_PRIOR if v is None else _cell(v) for v in values))]
