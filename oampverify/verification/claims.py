"""What a suite declares. A claim's status is never declared: it comes from running its checks."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from importlib.metadata import entry_points
from typing import Any, Literal

from oampverify.errors import InputError
from oampverify.formulas import FormulaSet
from oampverify.theory.model import SpikedModel

METHODS = ("symbolic", "precision", "simulation")
Scope = Literal["once", "main", "all"]
"""Where a check runs: once with no model, on the suite's main settings, or on the harder ones too.
A user's own model replaces the settings, and `--thorough` turns "main" into "all"."""
CheckFunction = Callable[[Any], Iterable[Any]]


@dataclass(frozen=True)
class Check:
    method: str
    function: CheckFunction
    scope: Scope

    @property
    def description(self) -> str:
        return " ".join((inspect.getdoc(self.function) or self.function.__name__).split())


class NotApplicableError(Exception):
    """Raised by a single check, with what it needs and this model lacks."""


@dataclass(frozen=True)
class Requirement:
    """A hypothesis that some models fail. For those the claim is not applicable."""

    text: str
    holds: Callable[[SpikedModel], bool]


@dataclass(frozen=True, eq=False)
class Claim:
    """A statement and its checks, which are added by decorating generator functions.

    `formulas` names, separated by spaces, those that the checks test. With a `remedy` the claim is a finding:
    something that the paper omits, or that goes wrong as printed.
    """

    id: str
    statement: str
    source: str
    formulas: str
    hypotheses: Sequence[str] = ()
    requires: Requirement | None = None
    rests_on: Sequence[str] = ()
    remedy: str | None = None
    checks: list[Check] = field(default_factory=list, init=False, repr=False)

    def uses(self, formulas: FormulaSet) -> frozenset[str]:
        """The formulas that it names, and all that those are built from."""
        return frozenset().union(*map(formulas.dependencies, self.formulas.split()))

    def _adder(self, method: str, scope: Scope) -> Callable[[CheckFunction], CheckFunction]:
        def add(function: CheckFunction) -> CheckFunction:
            self.checks.append(Check(method, function, scope))
            return function

        return add

    def symbolic(self) -> Callable[[CheckFunction], CheckFunction]:
        """The function gets the `FormulaSet` and yields each `Identity`."""
        return self._adder("symbolic", "once")

    def precision(self, scope: Scope = "all") -> Callable[[CheckFunction], CheckFunction]:
        """The function gets a `Case` and yields each `Agreement` or `Fact`."""
        return self._adder("precision", scope)

    def simulation(self, scope: Scope = "main") -> Callable[[CheckFunction], CheckFunction]:
        """The function gets a `Case` and yields each `Average` or `Excess`."""
        return self._adder("simulation", scope)


@dataclass(frozen=True)
class Statement:
    """A definition or a conjecture. It gets no status; `related` names the claims that bear on it."""

    id: str
    kind: Literal["definition", "conjecture"]
    statement: str
    source: str
    latex: Sequence[str] = ()
    related: Sequence[str] = ()


@dataclass(frozen=True)
class Suite:
    """One paper's claims. Register it under the entry-point group `oampverify.claims`."""

    title: str
    formulas: FormulaSet
    claims: Sequence[Claim]
    statements: Sequence[Statement] = ()
    main_settings: Sequence[SpikedModel] = ()
    harder_settings: Sequence[SpikedModel] = ()


def installed_suites() -> list[Suite]:
    """The paper's own suite first."""
    points = sorted(entry_points(group="oampverify.claims"), key=lambda point: (point.name != "oamp", point.name))
    suites = []
    for point in points:
        try:
            suites.append(point.load())
        except Exception as error:
            raise InputError(
                f"The claims plug-in {point.value} does not load: {error!r}. Repair or uninstall it."
            ) from error
        if not isinstance(suites[-1], Suite):
            raise InputError(f"The claims plug-in {point.value} is not a Suite. Repair or uninstall it.")
    if not suites:
        raise InputError("No suite of claims is registered. Install the package with pip rather than copying it.")
    return suites


def all_formulas(suites: Sequence[Suite]) -> FormulaSet:
    """The suites' formulas as one set. Suites may share a formula, but not give one name to two."""
    merged: dict[str, Any] = {}
    for formula in (formula for suite in suites for formula in suite.formulas.values()):
        if merged.setdefault(formula.name, formula) != formula:
            raise InputError(f"Two suites give the name {formula.name!r} to different formulas. Rename one.")
    return suites[0].formulas if len(merged) == len(suites[0].formulas) else FormulaSet(merged.values())
