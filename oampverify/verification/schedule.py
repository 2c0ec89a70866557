"""The order in which checks run: those that can refute a user's formula quickly go first."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

from oampverify.simulation.parallel import core_count, run_tasks
from oampverify.simulation.trials import Progress
from oampverify.verification.claims import METHODS
from oampverify.verification.evidence import INCONCLUSIVE, REFUTED, SKIPPED, Evidence
from oampverify.verification.tasks import Task

_WORTH_A_POOL = 8
_LONGEST_FIRST = ("simulation", "symbolic", "precision")


def run_checks(
    tasks: Sequence[Task], suspects: set[str], jobs: int | None, progress: Progress | None
) -> tuple[dict[str, list[Evidence]], set[str]]:
    """The evidence by claim id, and the formulas that were read.

    The proofs about the `suspects` go first. Once one of those formulas is refuted, other checks that use it would
    add only time, and are left open.
    """
    done: dict[int, Evidence] = {}
    read: set[str] = set()

    def run(indices: list[int]) -> None:
        indices = sorted(indices, key=lambda k: _LONGEST_FIRST.index(tasks[k].check.method))
        workers = jobs or (min(core_count(), 8) if len(indices) > _WORTH_A_POOL else 1)
        for place, (item, names) in run_tasks([tasks[k].with_formulas_read for k in indices], workers):
            read.update(names)
            done[indices[place]] = item
            if progress:
                progress(len(done), len(tasks))

    uses = [task.claim.uses(task.conditions.formulas) & suspects for task in tasks]
    run([k for k, t in enumerate(tasks) if t.check.method == "symbolic" and suspects & set(t.claim.formulas.split())])
    refuted = [k for k, item in done.items() if item.status == REFUTED]
    wrong = {name for k in refuted if len(uses[k]) == 1 for name in uses[k]}
    for k, task in enumerate(tasks):
        if k not in done and uses[k] & wrong:
            done[k] = Evidence(INCONCLUSIVE, SKIPPED, method=task.check.method, description="", setting=None, seconds=0)
    run([k for k in range(len(tasks)) if k not in done])

    evidence: dict[str, list[Evidence]] = defaultdict(list)
    for k in sorted(done, key=lambda k: (METHODS.index(tasks[k].check.method), k)):
        if done[k].detail != SKIPPED or done[k] not in evidence[tasks[k].claim.id]:
            evidence[tasks[k].claim.id].append(done[k])
    return evidence, read
