"""The commands that evaluate the theory."""

from __future__ import annotations

from typing import Annotated

from typer import Option

from oampverify.cli import options
from oampverify.errors import InputError, PrecisionError


def transform(
    spectrum: options.Spectrum = None,
    delta: options.Delta = None,
    theta: options.Theta = None,
    prior: options.Prior = None,
    prior_v: options.PriorV = None,
    side_cosine: options.SideCosine = None,
    at: Annotated[
        list[str] | None, Option(metavar="Z", help="A point such as --at=-1 or --at=2+1e-20j. Repeatable.")
    ] = None,
    grid: Annotated[str | None, Option(metavar="LO:HI:N", help="N evenly spaced real points.")] = None,
    digits: options.Digits = None,
    as_json: options.Json = False,
) -> None:
    """The Stieltjes and Hilbert transforms of a noise spectrum."""
    from oampverify.report import documents
    from oampverify.spectra.table import grid_points, transform_table

    options.prepare(digits)
    model = options.build_model(spectrum, delta, theta, prior, prior_v, side_cosine)
    if not at and grid is None:
        raise InputError("There is no point to evaluate at. Give --at=Z or --grid LO:HI:N.")
    result = transform_table(model.noise, [*(at or ()), *(grid_points(grid) if grid is not None else ())], digits)
    inputs = {
        "spectrum": model.noise.label,
        "delta": model.inputs["delta"],
        "at": at or [],
        "grid": grid,
        "digits": digits,
    }
    options.deliver("transform", inputs, result, documents.transform if as_json else None)


def measures(
    spectrum: options.Spectrum = None,
    delta: options.Delta = None,
    theta: options.Theta = None,
    prior: options.Prior = None,
    prior_v: options.PriorV = None,
    side_cosine: options.SideCosine = None,
    digits: options.Digits = None,
    plot: options.Plot = None,
    as_json: options.Json = False,
) -> None:
    """The outliers, their masses and the detection threshold."""
    from oampverify.report import documents
    from oampverify.theory.measures import spectral_measures

    options.prepare(digits, plot)
    model = options.build_model(spectrum, delta, theta, prior, prior_v, side_cosine)
    result = spectral_measures(model, digits)
    options.deliver(
        "measures", model.inputs | {"digits": digits}, result, documents.measures if as_json else None, plot
    )


def se(
    spectrum: options.Spectrum = None,
    delta: options.Delta = None,
    theta: options.Theta = None,
    prior: options.Prior = None,
    prior_v: options.PriorV = None,
    side_cosine: options.SideCosine = None,
    iterations: Annotated[int, Option(metavar="N", help="How many steps to list.")] = 10,
    digits: options.Digits = None,
    plot: options.Plot = None,
    as_json: options.Json = False,
) -> None:
    """The state evolution of optimal OAMP, and its fixed point."""
    from oampverify.report import documents
    from oampverify.theory.optimal import state_evolution

    options.prepare(digits, plot)
    model = options.build_model(spectrum, delta, theta, prior, prior_v, side_cosine)
    result = state_evolution(model, iterations, digits)
    inputs = model.inputs | {"iterations": iterations, "digits": digits}
    options.deliver("se", inputs, result, documents.state_evolution if as_json else None, plot)
    if not result.fixed_point.converged:
        raise PrecisionError(f"The fixed point was {result.fixed_point.message}.")
