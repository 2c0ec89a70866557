"""What a user may know beside the matrix, checked before any long work."""

from __future__ import annotations

import os
from typing import Any

import numpy as np

from oampverify import priors
from oampverify.algorithms.interface import Vector
from oampverify.errors import InputError
from oampverify.estimation.iteration import Side
from oampverify.inputs.numbers import exact
from oampverify.inputs.tables import as_table, read_vector
from oampverify.numerics.arithmetic import FLOAT64
from oampverify.priors.base import check_cosine


def check_false_alarm(rate: Any) -> float:
    value = float(exact(rate, "false_alarm"))
    if not 0 < value <= 0.5:
        raise InputError(f"false_alarm = {rate} is outside (0, 0.5]. Give a probability such as 0.01.")
    return value


def check_theta(theta: Any) -> float | None:
    value = None if theta is None else float(exact(theta, "theta"))
    if value is not None and not 0 < value < np.inf:
        raise InputError(f"theta = {theta} is not a positive float. Give the signal's strength, or leave it out.")
    return value


def known_side(name: str, kept: Vector, prior: Any, information: Any, cosine: Any) -> Side:
    """For u or v, as `name` says, on the lines of the matrix that are `kept`."""
    is_fitted = isinstance(prior, str) and prior.strip().lower() == "auto"
    mixture = None if is_fitted else priors.prior(prior).mixture(FLOAT64)
    if information is None:
        return Side(mixture, np.zeros(kept.sum()), 0.0)
    if cosine is None:
        raise InputError(f"side_{name} comes without its cosine with the signal. Give side_cosine, such as 0.2.")
    vector = _side_vector(name, information, len(kept))[kept]
    if not vector.any():
        raise InputError(f"side_{name} is all zero, so it points nowhere. Leave it out.")
    vector /= abs(vector).max()
    return Side(mixture, vector / np.sqrt(np.mean(vector**2)), float(check_cosine(cosine, "side_cosine")))


def _side_vector(name: str, given: Any, length: int) -> Vector:
    if isinstance(given, str | os.PathLike):
        values = read_vector(given)
    else:
        try:
            values = as_table(np.atleast_2d(np.asanyarray(given, dtype=object))).values
        except InputError as error:
            raise InputError(f"side_{name}: {error}") from None
    if values.size != length or length not in values.shape:
        lines = "row" if name == "u" else "column"
        raise InputError(
            f"side_{name} has {values.size} entries, but the matrix has {length} {lines}s. "
            f"Give a vector with one entry for each {lines}."
        )
    return values.ravel()
