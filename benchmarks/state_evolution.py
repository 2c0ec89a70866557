"""State evolution on the paper's Beta spectrum: `python benchmarks/state_evolution.py`."""

from common import announce, best_of, report, timed

import oampverify as ov

announce("State evolution, Beta(1.5, 1.5) on [1, 3], δ = 1/2, Rademacher")
for theta in ("0.7", "2"):
    model = ov.SpikedModel(ov.Beta(1.5, 1.5, 1, 3), theta=theta)
    ov.state_evolution(model, 1)  # builds the spectrum's tables
    seconds = best_of(20, lambda model=model: ov.state_evolution(model, 50))
    report(f"θ = {theta}, 50 iterations in float64", f"{1000 * seconds:.1f} ms", "about 20 ms", seconds <= 0.02)
    seconds = best_of(5, lambda model=model: ov.state_evolution(model, 1).fixed_point)
    report(f"θ = {theta}, the fixed point and its spectral radius", f"{1000 * seconds:.1f} ms")
    seconds = timed(lambda model=model: ov.state_evolution(model, 10, digits=30))[1]
    report(f"θ = {theta}, 10 iterations at 30 digits, set-up included", f"{seconds:.2f} s", "about 5 s", seconds <= 5)
