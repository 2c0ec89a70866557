"""Every formula of the paper, written once, and the numerically safer forms that are proved equal to them."""

from oampverify.formulas import marchenko_pastur, optimal, spectral, state_evolution
from oampverify.formulas.formula_set import Formula, FormulaSet
from oampverify.formulas.symbols import symbols

PAPER = FormulaSet((*spectral.FORMULAS, *state_evolution.FORMULAS, *optimal.FORMULAS, *marchenko_pastur.FORMULAS))

__all__ = ["PAPER", "Formula", "FormulaSet", "symbols"]
