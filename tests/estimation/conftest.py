"""Spiked matrices small enough to denoise in a fraction of a second."""

import functools
from typing import NamedTuple

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

import oampverify as ov
from oampverify.simulation.instances import draw_instance


class Spiked(NamedTuple):
    Y: np.ndarray
    u: np.ndarray
    v: np.ndarray
    side_u: np.ndarray
    side_v: np.ndarray

    def cos2(self, u, v):
        return np.array([(a @ b) ** 2 / (a @ a) / (b @ b) for a, b in ((u, self.u), (v, self.v))])

    def pca(self):
        left, _, right = np.linalg.svd(self.Y, full_matrices=False)
        return self.cos2(left[:, 0], right[0])


@functools.cache
def _spiked(noise="mp", theta=2, prior="rademacher", rows=200, delta="1/2", seed=0, cosine=0.5):
    model = ov.SpikedModel(noise, delta, theta, prior, side_cosine=cosine)
    drawn = draw_instance(model, rows, np.random.default_rng(seed), "dense")
    drawn.operator.matrix.flags.writeable = False
    return Spiked(drawn.operator.matrix, drawn.u, drawn.v, drawn.side_u, drawn.side_v)


@pytest.fixture(scope="package")
def spiked():
    """Draws a read-only matrix with its signals. At this size a second BLAS thread only spins."""
    with threadpool_limits(1):
        yield _spiked
