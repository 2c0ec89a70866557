"""A verification as one HTML page that needs no network and no script. Formulas are MathML, plots inline."""

from __future__ import annotations

import base64
import html
import shlex
from typing import Any
from xml.etree import ElementTree

import jinja2
from latex2mathml.converter import convert_to_element
from markupsafe import Markup

from oampverify.errors import PrecisionError
from oampverify.report import documents
from oampverify.report.evidence_plots import comparison_plot
from oampverify.report.plots import plot
from oampverify.theory.measures import spectral_measures
from oampverify.theory.model import SpikedModel
from oampverify.theory.optimal import state_evolution
from oampverify.verification.claims import METHODS
from oampverify.verification.runner import Verification


def mathml(latex: str) -> Markup:
    """The converter leaves character references in its text; any other text is escaped by the serialiser."""
    element = convert_to_element(latex, display="block")
    for node in element.iter():
        node.text = node.text and html.unescape(node.text)
    element.attrib.pop("xmlns", None)
    return Markup(ElementTree.tostring(element, encoding="unicode"))


def _image(figure: Any) -> str:
    return "data:image/png;base64," + base64.b64encode(figure._repr_png_()).decode()


def _model_plots(model: SpikedModel) -> list[tuple[str, str]]:
    """Captions and images. A plot that cannot be computed is no reason to lose the report."""
    plots = []
    for caption, compute in (("Spectral measures", spectral_measures), ("State evolution", state_evolution)):
        try:
            plots.append((caption, _image(plot(compute(model)))))
        except PrecisionError as error:
            plots.append((f"{caption}: no plot. {error}", ""))
    return plots


def rerun_command(verification: Verification, claim_id: str | None = None) -> str:
    """The command that repeats the run, or one claim of it."""
    words = [
        "oampverify",
        "verify",
        *(f"--only={prefix}" for prefix in ([claim_id] if claim_id else verification.only)),
    ]
    if verification.model:
        words += [f"--{name.replace('_', '-')}={value}" for name, value in verification.model.inputs.items()]
    if verification.methods != METHODS:
        words += [f"--method={method}" for method in verification.methods]
    words += [f"--formula={change.name}={change.expression}" for change in verification.replacements]
    words += [f"--digits={verification.digits}", f"--seed={verification.seed}"] + ["--thorough"] * verification.thorough
    return shlex.join(words)


def render_page(verification: Verification) -> str:
    loader = jinja2.PackageLoader("oampverify.report")
    environment = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["math"] = mathml
    environment.filters["comparison_plot"] = lambda evidence: _image(comparison_plot(evidence))
    return environment.get_template("report.html").render(
        run=verification,
        methods=METHODS,
        by_id={result.id: result for result in verification.results},
        replaced={change.name: change for change in verification.replacements},
        settings=[(model, _model_plots(model)) for model in verification.settings],
        command=lambda claim_id=None: rerun_command(verification, claim_id),
        versions=documents.versions(),
    )
