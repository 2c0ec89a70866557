"""One check on one setting, as a unit of work that can run in any process."""

from __future__ import annotations

import time
import uuid
from dataclasses import dataclass, field, replace
from typing import Any

from oampverify.errors import InputError, PrecisionError
from oampverify.formulas import FormulaSet
from oampverify.numerics.arithmetic import FLOAT64, arithmetic_for
from oampverify.theory.measures import resolving
from oampverify.theory.model import SpikedModel
from oampverify.verification.case import Case
from oampverify.verification.claims import Check, Claim, NotApplicableError
from oampverify.verification.evidence import INCONCLUSIVE, NOT_APPLICABLE, Evidence, Verdict
from oampverify.verification.precision import judge_agreements
from oampverify.verification.statistical import judge_simulation
from oampverify.verification.symbolic import judge_identities

FLOAT_DIGITS = 9
"""What a precision check asks of a spectrum that is known in float64 only."""

_kept: dict[str, dict[Any, Any]] = {}


class _Watched(FormulaSet):
    """Notes which formulas the checks really read."""

    def __init__(self, formulas: FormulaSet) -> None:
        super().__init__(formulas.values())
        self.read: set[str] = set()

    def written(self, name: str) -> Any:
        self.read.add(name)
        return super().written(name)


@dataclass(frozen=True)
class Conditions:
    """What all the tasks of a run share. Each process keeps the latest run's tables."""

    formulas: FormulaSet
    digits: int
    seed: int
    effort: int = 1
    _key: str = field(default_factory=lambda: uuid.uuid4().hex, init=False)

    @property
    def _tables(self) -> dict[Any, Any]:
        if self._key not in _kept:
            _kept.clear()
            _kept[self._key] = {"formulas": _Watched(self.formulas)}
        return _kept[self._key]

    @property
    def watched(self) -> _Watched:
        return self._tables["formulas"]

    def case(self, model: SpikedModel | None, spare_digits: int | None, effort: int) -> Case:
        kept = self._tables
        # A model that was sent to this process arrives without its tables; reuse the first copy.
        model = kept.setdefault(repr(model), model)
        arithmetic, digits = FLOAT64, FLOAT_DIGITS
        if spare_digits is not None and not (model and model.noise.float64_only):
            arithmetic, digits = arithmetic_for(max(self.digits, 12) + spare_digits), self.digits
            arithmetic = resolving(model, arithmetic) if model else arithmetic
        case = Case(self.watched, model, arithmetic, digits, self.seed, self.effort * effort)
        return kept.setdefault((repr(model), spare_digits, effort), case)


@dataclass(frozen=True)
class Task:
    claim: Claim
    check: Check
    model: SpikedModel | None
    conditions: Conditions

    def with_formulas_read(self) -> tuple[Evidence, set[str]]:
        """The evidence, and the formulas that this run's checks have read so far in this process."""
        return self(), self.conditions.watched.read

    def __call__(self) -> Evidence:
        started = time.perf_counter()
        try:
            verdict = self._judge()
        except NotApplicableError as error:
            verdict = Verdict(NOT_APPLICABLE, f"it needs {error}")
        except (InputError, PrecisionError) as error:
            verdict = Verdict(INCONCLUSIVE, str(error))
        except Exception as error:  # a crash is never a pass, and must not hide the other claims
            verdict = Verdict(INCONCLUSIVE, f"the check crashed: {type(error).__name__}: {error}")
        if verdict.counterexample and self.model:
            parameters = {**self.model.inputs, **verdict.counterexample.parameters}
            verdict = replace(verdict, counterexample=replace(verdict.counterexample, parameters=parameters))
        return Evidence(
            **vars(verdict),
            method=self.check.method,
            description=self.check.description,
            setting=self.model.label if self.model else None,
            seconds=time.perf_counter() - started,
        )

    def _judge(self) -> Verdict:
        function, case = self.check.function, self.conditions.case
        if self.check.method == "symbolic":
            return judge_identities(function(self.conditions.watched))
        if self.check.method == "precision":
            return judge_agreements(function, lambda spare: case(self.model, spare, 1))
        return judge_simulation(function, lambda effort: case(self.model, None, effort))
