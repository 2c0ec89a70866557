"""Both figures of the paper at full size, with every baseline. Run: python benchmarks/figures.py"""

import subprocess
import sys
import tempfile

from common import announce, report, timed


def main() -> None:
    announce("Figures 1 and 2: 4000 × 8000, 50 trials")
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "oampverify", "figures", "--out", folder, "--jobs", "2"]
        _, seconds = timed(lambda: subprocess.run(command, check=True, capture_output=True))
    report("the whole command on two cores", f"{seconds:.0f} s", "at most 120 s", seconds <= 120)


if __name__ == "__main__":
    main()
