"""What a numerical check is given."""

from __future__ import annotations

import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

from oampverify.formulas import FormulaSet
from oampverify.numerics.arithmetic import Arithmetic, Number
from oampverify.theory.limit import Limit
from oampverify.theory.model import SpikedModel

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Case:
    """One setting in one arithmetic: a little above `digits` for a precision check, float64 for a simulation."""

    formulas: FormulaSet
    setting: SpikedModel | None
    arithmetic: Arithmetic
    digits: int
    seed: int = 0
    effort: int = 1
    """A simulation multiplies its matrix size by this."""
    _shared: dict[Any, Any] = field(default_factory=dict, init=False, repr=False)

    @property
    def model(self) -> SpikedModel:
        if self.setting is None:
            raise ValueError("A check of scope 'once' has no model.")
        return self.setting

    @cached_property
    def limit(self) -> Limit:
        """The model's limit measures, computed with the formulas under test."""
        return Limit(self.model, self.arithmetic, self.formulas)

    def evaluate(self, names: str, **values: Number) -> list[Number]:
        """Formulas under test. The model's delta and theta are filled in."""
        known = {} if self.setting is None else self.limit.parameters
        return self.formulas.evaluate(names, self.arithmetic, **(known | values))

    def shared(self, build: Callable[[Case], T]) -> T:
        """`build(self)`, computed once for all the checks that run on this case."""
        if build not in self._shared:
            self._shared[build] = build(self)
        return self._shared[build]

    def seed_for(self, purpose: str) -> int:
        """A seed that differs between purposes, settings and sizes."""
        return self.seed * 2**32 + zlib.crc32(f"{purpose} {self.setting} {self.effort}".encode())
