"""The fast engine beside the dense one, and at a million rows: `python benchmarks/simulator.py [beta|mp]`.

Every trial has 10 iterations, δ = 1/2 and θ = 0.7, and runs on one thread, as `simulate` runs it.
"""

import multiprocessing
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any

from common import announce, peak_gib, report, timed

import oampverify as ov

SPECTRA = {"beta": "beta(1.5,1.5,1,3)", "mp": "mp"}


def large_trial(spectrum: str, rows: int) -> tuple[float, float, float, float]:
    """Seconds, peak GiB, GiB above the idle process, and the largest miss of an MSE. Run it in a fresh process."""
    model = ov.SpikedModel(spectrum, theta=0.7)
    ov.simulate(model, 100, 1)
    idle = peak_gib()
    result, seconds = timed(lambda: ov.simulate(model, rows, 1))
    miss = max(max(abs(s.mse_u - s.mse_u_predicted), abs(s.mse_v - s.mse_v_predicted)) for s in result.iterations)
    return seconds, peak_gib(), peak_gib() - idle, miss


def dense_trial(spectrum: str) -> float:
    return timed(lambda: ov.simulate(ov.SpikedModel(spectrum, theta=0.7), 4000, 1, engine="dense"))[1]


def in_a_fresh_process(work: Callable[..., Any], *arguments: Any) -> Any:
    """A child inherits its parent's peak memory, so this process must stay small."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def main(spectrum: str) -> None:
    announce(f"Simulator, {spectrum}")
    small, large = (in_a_fresh_process(large_trial, spectrum, rows) for rows in (10**5, 10**6))
    model = ov.SpikedModel(spectrum, theta=0.7)
    ov.simulate(model, 100, 1)
    fast = timed(lambda: ov.simulate(model, 4000, 20, jobs=1))[1] / 20
    dense = in_a_fresh_process(dense_trial, spectrum)
    report("M = 4000", f"fast {fast:.3f} s, dense {dense:.1f} s: {dense / fast:.0f}×", "200×", dense >= 200 * fast)
    report("M = 10⁶, time", f"{large[0]:.1f} s", "60 s", large[0] <= 60)
    report("M = 10⁶, peak memory", f"{large[1]:.2f} GiB", "3 GiB", large[1] <= 3)
    report("M = 10⁶, largest miss of an MSE over all steps", f"{large[3]:.4f}", "0.005", large[3] <= 0.005)
    report("from M = 10⁵ to 10⁶", f"time × {large[0] / small[0]:.1f}, memory above idle × {large[2] / small[2]:.1f}")


if __name__ == "__main__":
    for name in sys.argv[1:] or SPECTRA:
        main(SPECTRA[name])
