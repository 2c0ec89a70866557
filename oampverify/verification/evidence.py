"""What running a check gives."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from oampverify.verification.claims import Claim

VERIFIED, REFUTED, INCONCLUSIVE, NOT_APPLICABLE = "verified", "refuted", "inconclusive", "not-applicable"
SKIPPED = "not run, since a formula that it uses is already refuted"


@dataclass(frozen=True)
class Counterexample:
    """`got` comes from the formula under test, and `expected` from the independent side."""

    what: str
    expected: str
    got: str
    parameters: Mapping[str, str] = field(default_factory=dict)

    def __str__(self) -> str:
        place = ", ".join(f"{name} = {value}" for name, value in self.parameters.items())
        return f"{self.what}{f' at {place}' if place else ''}: expected {self.expected}, got {self.got}"


@dataclass(frozen=True)
class Mean:
    """One comparison of a simulation: the mean less its limit, in the quantity's natural unit."""

    what: str
    gap: float
    standard_error: float
    bound: float


@dataclass(frozen=True)
class Verdict:
    """`digits` is a precision check's worst agreement, and `deviations` a simulation's, in standard errors."""

    status: str
    detail: str
    counterexample: Counterexample | None = None
    digits: int | None = None
    deviations: float | None = None
    means: tuple[Mean, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Evidence(Verdict):
    method: str
    description: str
    setting: str | None
    seconds: float


def worst(statuses: Iterable[str]) -> str:
    """One refutation refutes, and one open check leaves the whole open."""
    seen = set(statuses)
    return next((status for status in (REFUTED, INCONCLUSIVE, VERIFIED) if status in seen), NOT_APPLICABLE)


@dataclass(frozen=True)
class ClaimResult:
    claim: Claim
    evidence: tuple[Evidence, ...]

    @property
    def id(self) -> str:
        return self.claim.id

    @property
    def status(self) -> str:
        return worst(item.status for item in self.evidence)

    @property
    def reproduced(self) -> bool:
        """For a finding."""
        return self.status == VERIFIED

    @property
    def verdict(self) -> str:
        """The status, in the word that suits a claim or a finding."""
        return "reproduced" if self.claim.remedy and self.reproduced else self.status

    @property
    def problems(self) -> list[str]:
        """Why it is not verified."""
        return [
            f"{item.method}{f' on {item.setting}' if item.setting else ''}: {item.counterexample or item.detail}"
            for item in self.evidence
            if item.status != VERIFIED and (item.status != NOT_APPLICABLE or self.status == NOT_APPLICABLE)
        ]

    def strength(self, method: str) -> str:
        """The weakest evidence of one method, in a word or two; empty if there is none."""
        items = [item for item in self.evidence if item.method == method and item.status != NOT_APPLICABLE]
        status = worst(item.status for item in items)
        if items and all(item.detail == SKIPPED for item in items):
            return "not run"
        if status != VERIFIED:
            return status if items else ""
        digits = [item.digits for item in items if item.digits is not None]
        deviations = [item.deviations for item in items if item.deviations is not None]
        if digits:
            return f"{min(digits)} digits"
        return f"≤ {max(deviations):.1f} s.e." if deviations else "proved" if method == "symbolic" else "holds"
