"""A 100 × 100 grid of predicted fixed points, with its table and phase diagram. Run: python benchmarks/sweep.py [N]"""

import json
import subprocess
import sys
import tempfile

from common import announce, report, timed

SPECTRA = ("mp", "beta(1.5,1.5,1,3)")


def run(spectrum: str, side: int, folder: str) -> list[dict]:
    grid = ["--spectrum", spectrum, "--theta", f"0.2:3:{side}", "--delta", f"0.05:1:{side}"]
    command = [sys.executable, "-m", "oampverify", "sweep", *grid, "--out", folder, "--jobs", "2", "--json"]
    return json.loads(subprocess.run(command, check=True, capture_output=True).stdout)["points"]


def measure(spectrum: str, side: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        points, seconds = timed(lambda: run(spectrum, side, folder))
        _, again = timed(lambda: run(spectrum, side, folder))
    converged = sum(point["status"] == "ok" for point in points)
    met = seconds <= 60 if side == 100 else None
    report(spectrum, f"{seconds:.0f} s, {converged} of {len(points)} points converged", "60 s", met)
    report("  the same command again", f"{again:.1f} s")


def main() -> None:
    side = int(sys.argv[1]) if sys.argv[1:] else 100
    announce(f"A {side} × {side} sweep over θ and δ on two cores")
    for spectrum in SPECTRA:
        measure(spectrum, side)


if __name__ == "__main__":
    main()
