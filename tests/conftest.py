"""Shared fixtures. `HYPOTHESIS_PROFILE=thorough` runs many more, and fresh, examples."""

import json
import os
from dataclasses import dataclass

import gmpy2
import mpmath
import pytest
from hypothesis import HealthCheck, settings

from oampverify.cli import main

_COMMON = {"deadline": None, "database": None, "suppress_health_check": [HealthCheck.too_slow]}
settings.register_profile("quick", max_examples=15, derandomize=True, **_COMMON)
settings.register_profile("thorough", max_examples=300, derandomize=False, print_blob=True, **_COMMON)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


@pytest.fixture(autouse=True)
def _global_precision_is_untouched():
    before = mpmath.mp.prec, gmpy2.get_context().precision
    yield
    assert (mpmath.mp.prec, gmpy2.get_context().precision) == before


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(capsys):
    """Runs the command line in this process."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return run
