"""Choose the claims, run their checks, and collect the evidence."""

from __future__ import annotations

import time
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from oampverify.display import Result, Summary, counted
from oampverify.errors import InputError
from oampverify.formulas import FormulaSet
from oampverify.numerics.precise import check_digits
from oampverify.simulation.simulate import check_jobs, check_seed
from oampverify.simulation.trials import Progress
from oampverify.theory.model import SpikedModel
from oampverify.verification.claims import METHODS, Claim, Statement, Suite, all_formulas, installed_suites
from oampverify.verification.evidence import (
    INCONCLUSIVE,
    NOT_APPLICABLE,
    REFUTED,
    SKIPPED,
    ClaimResult,
    Evidence,
    worst,
)
from oampverify.verification.replacements import Replacement, describe_replacement
from oampverify.verification.schedule import run_checks
from oampverify.verification.tasks import Conditions, Task

_THOROUGH_EFFORT = 3


@dataclass(frozen=True, repr=False)
class Verification(Result):
    """`ok` means that nothing was refuted and nothing was left open."""

    titles: tuple[str, ...]
    claims: tuple[ClaimResult, ...]
    findings: tuple[ClaimResult, ...]
    statements: tuple[Statement, ...]
    model: SpikedModel | None
    settings: tuple[SpikedModel, ...]
    formulas: FormulaSet
    replacements: tuple[Replacement, ...]
    untested: tuple[str, ...]
    """Replaced formulas that no check of this run read. They leave it inconclusive."""
    only: tuple[str, ...]
    methods: tuple[str, ...]
    digits: int
    seed: int
    thorough: bool
    seconds: float

    @property
    def results(self) -> tuple[ClaimResult, ...]:
        return self.claims + self.findings

    @property
    def status(self) -> str:
        return worst([*(result.status for result in self.results), *(INCONCLUSIVE for _ in self.untested)])

    @property
    def ok(self) -> bool:
        return self.status not in (REFUTED, INCONCLUSIVE)

    @property
    def tally(self) -> str:
        counts = Counter(result.status for result in self.claims)
        parts = [f"{count} {status}" for status, count in counts.most_common()]
        text = f"{counted(len(self.claims), 'claim')}: {', '.join(parts)}" if parts else ""
        reproduced = f"{sum(f.reproduced for f in self.findings)} of {len(self.findings)} findings reproduced"
        untested = f"not tested with this model and these methods: {', '.join(self.untested)}"
        return "; ".join(filter(None, (text, reproduced * bool(self.findings), untested * bool(self.untested))))

    def summary(self) -> Summary:
        rows = [(result.id, result.verdict, *map(result.strength, METHODS)) for result in self.results]
        problems = [(result.id, problem) for result in self.results for problem in result.problems]
        notes = [f"{name}: {problem}" for name, problem in problems if not problem.endswith(SKIPPED)]
        if len(notes) < len(problems):
            notes.append("Other checks that use a refuted formula were not run; --thorough runs them.")
        notes += [f"{change.name}: {change.hint}" for change in self.replacements if change.hint]
        title = f"Verification on {self.model}" if self.model else "Verification"
        return Summary(title, ("claim", "status", *METHODS), rows, [*notes, self.tally])


def _as_list(given: str | Iterable[str] | None) -> list[str]:
    return [given] if isinstance(given, str) else list(given or ())


def _select(
    suites: Sequence[Suite], only: list[str], methods: list[str], changed: set[str], formulas: FormulaSet
) -> list[tuple[Suite, Claim]]:
    claims = [(suite, claim) for suite in suites for claim in suite.claims]
    ids = [claim.id for _, claim in claims]
    if len(set(ids)) < len(ids):
        raise InputError(f"Two claims have the id {Counter(ids).most_common(1)[0][0]!r}. Rename one.")
    for method in methods:
        if method not in METHODS:
            raise InputError(f"Unknown method {method!r}. Choose from {', '.join(METHODS)}.")
    for prefix in only:
        if not any(name.startswith(prefix) for name in ids):
            raise InputError(f"No claim's id starts with {prefix!r}. The ids are: {', '.join(ids)}.")
    chosen = [
        (suite, claim)
        for suite, claim in claims
        if claim.id.startswith(tuple(only or [""]))
        and (not claim.checks or any(check.method in methods for check in claim.checks))
        and (not changed or changed & claim.uses(formulas))
    ]
    if not chosen:
        raise InputError("No check matches these ids, methods and formulas together. Drop one of the restrictions.")
    return chosen


def plan_tasks(
    suite: Suite, claim: Claim, model: SpikedModel | None, conditions: Conditions, everywhere: bool
) -> list[Task]:
    """The claim's checks on the settings that meet its requirement; none if no setting does."""

    def suitable(models: Sequence[SpikedModel]) -> list[SpikedModel]:
        return [m for m in ([model] if model else models) if not claim.requires or claim.requires.holds(m)]

    main, every = suitable(suite.main_settings), suitable([*suite.main_settings, *suite.harder_settings])
    if model and not every:
        return []
    settings: dict[str, Sequence[SpikedModel | None]] = {
        "once": [None],
        "main": every if everywhere else main,
        "all": every,
    }
    return [Task(claim, check, setting, conditions) for check in claim.checks for setting in settings[check.scope]]


def _without_checks(claim: Claim, methods: Sequence[str]) -> list[Evidence]:
    """Evidence for a claim that had nothing to run."""
    status, detail = INCONCLUSIVE, "it has no check that could run"
    if claim.requires and claim.checks:
        status, detail = NOT_APPLICABLE, f"it needs {claim.requires.text}"
    method = next((check.method for check in claim.checks if check.method in methods), methods[0])
    return [Evidence(status, detail, method=method, description="", setting=None, seconds=0.0)]


def verify(
    model: SpikedModel | None = None,
    *,
    only: str | Iterable[str] | None = None,
    methods: str | Iterable[str] | None = None,
    digits: int = 50,
    seed: int = 0,
    thorough: bool = False,
    formulas: Mapping[str, str] | None = None,
    suites: Sequence[Suite] | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Verification:
    """Check the claims on the user's model or, without one, on the paper's settings and some harder ones.

    `only` selects by id prefix. `formulas` replaces named formulas with expressions, and then just the claims
    that depend on them are run. `suites` defaults to all that are installed.
    """
    started, digits, seed, jobs = (time.perf_counter(), check_digits(digits), check_seed(seed), check_jobs(jobs))
    suites, prefixes = suites or installed_suites(), _as_list(only)
    chosen_methods = _as_list(methods) or list(METHODS)
    original = all_formulas(suites)
    current = original.replace(formulas) if formulas else original
    chosen = _select(suites, prefixes, chosen_methods, set(formulas or ()), current)
    conditions = Conditions(current, digits, seed, _THOROUGH_EFFORT if thorough else 1)
    tasks = [
        task
        for suite, claim in chosen
        for task in plan_tasks(suite, claim, model, conditions, thorough)
        if task.check.method in chosen_methods
    ]
    suspects = set() if thorough else set(formulas or ())
    evidence, read = run_checks(tasks, suspects, jobs, progress)
    results = [ClaimResult(c, tuple(evidence[c.id] or _without_checks(c, chosen_methods))) for _, c in chosen]
    checked = {item.setting for result in results for item in result.evidence}
    blamed = {name for result in results if result.status == REFUTED for name in result.claim.uses(current)}
    involved = [suite for suite in suites if any(suite is own for own, _ in chosen)]
    return Verification(
        titles=tuple(suite.title for suite in involved),
        claims=tuple(result for result in results if not result.claim.remedy),
        findings=tuple(result for result in results if result.claim.remedy),
        statements=tuple(s for suite in involved for s in suite.statements),
        model=model,
        settings=tuple({id(t.model): t.model for t in tasks if t.model and t.model.label in checked}.values()),
        formulas=current,
        replacements=tuple(
            describe_replacement(name, original, current) if name in blamed else Replacement(name, text, None)
            for name, text in (formulas or {}).items()
        ),
        untested=tuple(name for name in formulas or () if name not in read),
        only=tuple(prefixes),
        methods=tuple(method for method in METHODS if method in chosen_methods),
        digits=digits,
        seed=seed,
        thorough=thorough,
        seconds=time.perf_counter() - started,
    )
