"""Claims, the three kinds of check, and the runner. A suite of claims needs only the names listed here."""

from oampverify.formulas import Formula, FormulaSet, symbols
from oampverify.verification.case import Case
from oampverify.verification.claims import Claim, NotApplicableError, Requirement, Statement, Suite
from oampverify.verification.precision import Agreement, Fact
from oampverify.verification.statistical import Average, Excess
from oampverify.verification.symbolic import Identity

__all__ = [
    "Agreement",
    "Average",
    "Case",
    "Claim",
    "Excess",
    "Fact",
    "Formula",
    "FormulaSet",
    "Identity",
    "NotApplicableError",
    "Requirement",
    "Statement",
    "Suite",
    "symbols",
]
