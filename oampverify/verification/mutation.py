"""Test the suite itself: every wrong version of a formula should be refuted."""

from __future__ import annotations

import random
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial

from oampverify.display import Result, Summary
from oampverify.errors import InputError
from oampverify.formulas import FormulaSet
from oampverify.inputs.numbers import whole_number
from oampverify.simulation.parallel import core_count, run_tasks
from oampverify.simulation.simulate import check_jobs, check_seed
from oampverify.simulation.trials import Progress
from oampverify.verification.claims import METHODS, Suite, all_formulas, installed_suites
from oampverify.verification.evidence import REFUTED
from oampverify.verification.mutants import Mutant, mutants_of
from oampverify.verification.runner import plan_tasks
from oampverify.verification.symbolic import Identity, find_counterexample, is_proved
from oampverify.verification.tasks import Conditions

DIGITS = 20
EQUIVALENT, UNDEFINED = "equal to the original", "undefined"


@dataclass(frozen=True, repr=False)
class Mutation(Result):
    """`killed` pairs each mutant with the claim that refuted it. `equivalent` ones were proved equal."""

    killed: tuple[tuple[Mutant, str], ...]
    survivors: tuple[Mutant, ...]
    equivalent: tuple[Mutant, ...]
    seed: int

    @property
    def mutants(self) -> int:
        """The wrong ones: killed or surviving."""
        return len(self.killed) + len(self.survivors)

    def summary(self) -> Summary:
        killed = Counter(mutant.kind for mutant, _ in self.killed)
        survived, equal = (Counter(m.kind for m in group) for group in (self.survivors, self.equivalent))
        rows = [(kind, killed[kind], survived[kind], equal[kind]) for kind in killed + survived + equal]
        notes = [f"Survived: {mutant.formula} = {mutant.expression}" for mutant in self.survivors]
        notes.append(
            f"{len(self.killed)} of {self.mutants} wrong formulas refuted; "
            f"{len(self.equivalent)} more equal the original."
        )
        return Summary("Mutation of the formulas", ("change", "refuted", "survived", "equal"), rows, notes)


def refuting_claim(suites: Sequence[Suite], formulas: FormulaSet, name: str) -> str | None:
    """The first claim that a proof or a precision check refutes. A crash or an open check does not count."""
    conditions = Conditions(formulas, DIGITS, seed=0)
    tasks = [
        (METHODS.index(task.check.method), name not in claim.formulas.split(), task)
        for suite in suites
        for claim in suite.claims
        if name in claim.uses(formulas)
        for task in plan_tasks(suite, claim, None, conditions, everywhere=False)
        if task.check.method != "simulation"
    ]
    ordered = (task for *_, task in sorted(tasks, key=lambda entry: (entry[1], entry[0])))
    return next((task.claim.id for task in ordered if task().status == REFUTED), None)


def _fates(suites: Sequence[Suite] | None, mutants: Sequence[Mutant]) -> list[str | None]:
    suites = suites or installed_suites()
    original = all_formulas(suites)
    fates: list[str | None] = []
    for mutant in mutants:
        name = mutant.formula
        try:
            changed = original.replace({name: mutant.expression})
        except InputError:
            fates.append(UNDEFINED)
            continue
        same = Identity(name, changed(name), original(name))
        if find_counterexample(same, tries=2) is None and is_proved(same):
            fates.append(EQUIVALENT)
        else:
            fates.append(refuting_claim(suites, changed, name))
    return fates


def mutate(
    *,
    only: Iterable[str] = (),
    sample: int | None = None,
    seed: int = 0,
    suites: Sequence[Suite] | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Mutation:
    """All the mutants of the formulas named in `only` (by default every one), or a seeded sample of them."""
    seed, formulas = check_seed(seed), all_formulas(suites or installed_suites())
    names = list(dict.fromkeys(only)) or list(formulas)
    formulas.check_names(names)
    mutants = [mutant for name in names for mutant in mutants_of(formulas, name)]
    if sample is not None:
        count = min(whole_number(sample, "sample", 1, 10**9), len(mutants))
        mutants = [mutants[k] for k in sorted(random.Random(seed).sample(range(len(mutants)), count))]
    batches = [mutants[k : k + 8] for k in range(0, len(mutants), 8)]
    workers = check_jobs(jobs) or (core_count() if len(batches) > 4 else 1)
    fates: dict[Mutant, str | None] = {}
    for index, results in run_tasks([partial(_fates, suites, batch) for batch in batches], workers):
        fates.update(zip(batches[index], results, strict=True))
        if progress:
            progress(len(fates), len(mutants))
    return Mutation(
        killed=tuple((m, fate) for m in mutants if (fate := fates[m]) and fate not in (EQUIVALENT, UNDEFINED)),
        survivors=tuple(m for m in mutants if fates[m] is None),
        equivalent=tuple(m for m in mutants if fates[m] == EQUIVALENT),
        seed=seed,
    )
