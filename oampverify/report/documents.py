"""Results as JSON objects. The field names are a contract: add to them, never rename them."""

from __future__ import annotations

import dataclasses
import json
import math
import platform
from collections.abc import Mapping
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

import mpmath

from oampverify import __version__

if TYPE_CHECKING:
    from oampverify.formulas import FormulaSet
    from oampverify.simulation.simulate import Simulation
    from oampverify.spectra.table import TransformTable
    from oampverify.theory.measures import SpectralMeasures
    from oampverify.theory.optimal import StateEvolution
    from oampverify.verification.evidence import ClaimResult
    from oampverify.verification.mutation import Mutation
    from oampverify.verification.runner import Verification

SCHEMA_VERSION = 1
Document = dict[str, Any]


def versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("sympy", "mpmath", "gmpy2", "numpy", "scipy")}
    return {"oampverify": __version__, "python": platform.python_version(), **libraries}


def plain(value: Any) -> Any:
    """What `json` can write. High-precision numbers become strings, and a float that is not finite null."""
    if dataclasses.is_dataclass(value):
        return {field.name: plain(getattr(value, field.name)) for field in dataclasses.fields(value)}
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, (list, tuple)):
        return [plain(item) for item in value]
    if isinstance(value, (complex, mpmath.mpc)):
        return {"re": plain(value.real), "im": plain(value.imag)}
    if isinstance(value, mpmath.mpf):
        return str(value) if hasattr(value, "digits") else mpmath.nstr(value, 2)
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    return None if isinstance(value, float) and not math.isfinite(value) else value


def render(command: str, inputs: Mapping[str, Any], body: Document) -> str:
    """The one object that `--json` prints."""
    head = {"schema_version": SCHEMA_VERSION, "command": command, "inputs": inputs, "seed": inputs.get("seed")}
    return json.dumps(plain(head | {"versions": versions()} | body), indent=1, allow_nan=False)


def transform(table: TransformTable) -> Document:
    points = [{name: value for name, value in vars(point).items() if value is not None} for point in table.points]
    return {"points": points, "estimate": table.spectrum.is_estimate, "notes": table.spectrum.notes}


def _about(model: Any) -> Document:
    return {"hypotheses": model.hypotheses, "estimate": model.noise.is_estimate, "notes": model.notes}


def measures(result: SpectralMeasures) -> Document:
    return {
        "outliers": [{"lambda": o.lam, "nu1": o.nu1, "nu2": o.nu2, "nu3": o.nu3} for o in result.outliers],
        "nu2_at_zero": result.nu2_at_zero,
        "threshold": result.threshold,
        "first_outlier_threshold": result.first_outlier_threshold,
        **_about(result.model),
    }


def state_evolution(result: StateEvolution) -> Document:
    return {
        "iterations": result.iterations,
        "lower_bound_from": result.lower_bound_from,
        "fixed_point": result.fixed_point,
        "informed_fixed_point": result.informed_fixed_point,
        "hard_phase": result.has_hard_phase,
        **_about(result.model),
    }


def simulation(result: Simulation) -> Document:
    sizes = {"rows": result.rows, "columns": result.columns, "trials": result.trials}
    return {**sizes, "iterations": result.iterations, **_about(result.model), "notes": result.notes}


def formulas(formula_set: FormulaSet, with_latex: bool) -> Document:
    entries = [
        {
            "name": name,
            "expression": formula.text,
            "symbols": sorted(symbol.name for symbol in formula_set.written(name).free_symbols),
            "allowed_symbols": formula_set.allowed_symbols(name),
            "source": formula.source,
            **({"latex": formula_set.latex(name)} if with_latex else {}),
        }
        for name, formula in formula_set.items()
    ]
    return {"formulas": entries}


def _claim(result: ClaimResult) -> Document:
    claim = result.claim
    return {
        "id": claim.id,
        "status": result.status,
        "statement": claim.statement,
        "source": claim.source,
        "hypotheses": [*claim.hypotheses, *([claim.requires.text] if claim.requires else [])],
        "formulas": claim.formulas.split(),
        "rests_on": claim.rests_on,
        "evidence": result.evidence,
    }


def verification(result: Verification) -> Document:
    return {
        "status": result.status,
        "claims": [_claim(claim) for claim in result.claims],
        "findings": [_claim(f) | {"reproduced": f.reproduced, "remedy": f.claim.remedy} for f in result.findings],
        "conjectures": [statement for statement in result.statements if statement.kind == "conjecture"],
        "settings": [model.inputs | _about(model) for model in result.settings],
        "replacements": result.replacements,
        "untested": result.untested,
        "seconds": result.seconds,
        **(_about(result.model) if result.model else {}),
    }


def mutation(result: Mutation) -> Document:
    return {
        "mutants": result.mutants,
        "killed": len(result.killed),
        "survivors": result.survivors,
        "equivalent": result.equivalent,
    }
