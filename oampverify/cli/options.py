"""Flags that several commands share, and how a command hands over its result."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

if TYPE_CHECKING:
    from oampverify.display import Result
    from oampverify.theory.model import SpikedModel


def _model_flag(name: str, metavar: str, default: str, text: str) -> Any:
    """The default is None, so that a command can tell whether the flag was given."""
    return Option(name, metavar=metavar, help=f"{text} [default: {default}]", show_default=False)


_SPECTRA = "mp, beta(p,q,a,b), uniform(a,b), density(EXPR,a,b), eigenvalues(FILE), or a sum such as 0.4*A+0.6*B."
_PRIORS = (
    "rademacher, gaussian, sparse-gaussian(p), sparse-rademacher(p), bernoulli(p), "
    "or a sum such as 0.7*point(0)+0.3*normal(1,0.5)."
)
Spectrum = Annotated[str | None, _model_flag("--spectrum", "LAW", "mp", f"The eigenvalues of WWᵀ: {_SPECTRA}")]
Delta = Annotated[str | None, _model_flag("--delta", "NUMBER", "0.5", "The aspect ratio M/N, in (0, 1].")]
Theta = Annotated[str | None, _model_flag("--theta", "NUMBER", "2", "The signal strength.")]
Prior = Annotated[str | None, _model_flag("--prior", "LAW", "rademacher", f"The entries of u: {_PRIORS}")]
PriorV = Annotated[str | None, _model_flag("--prior-v", "LAW", "as --prior", "The entries of v.")]
SideCosine = Annotated[
    str | None, _model_flag("--side-cosine", "NUMBER", "0.2", "The side information's cosine with the signal.")
]

Digits = Annotated[int | None, Option(metavar="N", help="Compute N certified digits instead of float64.")]
Seed = Annotated[int, Option(metavar="N", help="The random seed.")]
Jobs = Annotated[int | None, Option(metavar="N", help="Processes to use. [default: every core, if worth it]")]
Json = Annotated[bool, Option("--json", help="Print one JSON object instead of a table.")]
Plot = Annotated[Path | None, Option(metavar="FILE", help="Save a plot: .png, .pdf or .svg.")]


def build_model(*flags: str | None) -> SpikedModel:
    """From the model flags in the order above. Those that were not given keep their defaults."""
    from oampverify.theory.model import SpikedModel

    names = ("noise", "delta", "theta", "prior", "prior_v", "side_cosine")
    return SpikedModel(**{name: value for name, value in zip(names, flags, strict=False) if value is not None})


def prepare(digits: int | None = None, plot: Path | None = None) -> None:
    """Refuse bad digits or an unusable plot file before any long work."""
    from oampverify.numerics.precise import check_digits
    from oampverify.report.canvas import check_plot_path

    if digits is not None:
        check_digits(digits)
    if plot is not None:
        check_plot_path(plot)


def deliver(
    command: str,
    inputs: Mapping[str, Any],
    result: Result,
    document: Callable[[Any], dict[str, Any]] | None,
    plot: Path | None = None,
) -> None:
    """Print the result, as JSON if a `document` builder is given, and then save its plot."""
    if document is not None:
        from oampverify.report.documents import render

        print(render(command, inputs, document(result)))
    else:
        from oampverify.report.terminal import print_summary

        print_summary(result.summary())
    if plot is not None:
        from oampverify.report import canvas, plots

        canvas.save_figure(plots.plot(result), plot)
