"""Where to integrate over the output y of a Gaussian channel with a mixture prior.

At high SNR the error comes from thin layers where two components are equally likely, far out in their tails.
Each component's log-density is a parabola in y, so those layers are found in closed form.
"""

from __future__ import annotations

import itertools
import math
from typing import NamedTuple


class Bell(NamedTuple):
    """One component of the law of y: exp(height − ((y − centre)/width)²/2)."""

    height: float
    centre: float
    width: float

    def log(self, y: float) -> float:
        return self.height - ((y - self.centre) / self.width) ** 2 / 2

    def slope(self, y: float) -> float:
        return (self.centre - y) / self.width**2

    def reach(self, level: float) -> float:
        return self.width * math.sqrt(2 * max(self.height - level, 0))


def _crossings(one: Bell, other: Bell) -> list[float]:
    """Where the two are equal, from a quadratic in y − one.centre."""
    a = (1 / other.width**2 - 1 / one.width**2) / 2
    b, c = -other.slope(one.centre), one.height - other.log(one.centre)
    discriminant = b * b - 4 * a * c
    if discriminant < 0:
        return []
    q = -(b + math.copysign(math.sqrt(discriminant), b)) / 2
    return [one.centre + top / bottom for top, bottom in ((q, a), (c, q)) if bottom and abs(top / bottom) < 1e100]


def even_grid(bells: list[Bell], depth: float) -> tuple[float, float, int] | None:
    """At low SNR the layers are thick, and one even grid over all the bells is cheaper. Its ends and steps.

    A layer whose log-odds have slope k puts poles π/k off the axis, so a step of 2π²/(k·depth) is enough.
    """
    reach = math.sqrt(2 * depth)
    low = min(bell.centre - reach * bell.width for bell in bells)
    high = max(bell.centre + reach * bell.width for bell in bells)
    centres, widest = [bell.centre for bell in bells], max(bell.width for bell in bells)
    steepest = max(centres) - min(centres) + reach * math.sqrt(1 - (min(bell.width for bell in bells) / widest) ** 2)
    count = 64 * math.ceil((high - low) * depth * max(steepest, 2) / (2 * math.pi**2) / 48)
    return (low, high, count) if count <= 16 * depth else None


def overlap_breaks(bells: list[Bell], alone: list[Bell], depth: float) -> tuple[float, list[float]]:
    """The peak log-density of the overlaps, and breaks that cover them down to `depth` below it.

    The bells in `alone` count as overlapping with themselves.
    """
    pairs = [(one, other, _crossings(one, other)) for one, other in itertools.combinations(bells, 2)]
    pairs += [(bell, bell, []) for bell in alone]
    peak = max(min(a.log(y), b.log(y)) for a, b, crossings in pairs for y in (a.centre, b.centre, *crossings))
    level, windows, breaks = peak - depth, [], set()
    for one, other, crossings in pairs:
        low = max(one.centre - one.reach(level), other.centre - other.reach(level))
        high = min(one.centre + one.reach(level), other.centre + other.reach(level))
        if low < high:
            windows.append((low, high))
        for y in crossings:
            if low < y < high and all(bell.log(y) <= one.log(y) + 1 for bell in bells):
                scale = 1 / max(abs(one.slope(y) - other.slope(y)), 1e-3 / (high - low))
                steps = [scale * 3 * 2.5**k for k in range(2 + int(math.log(depth / 3, 2.5)))]
                breaks |= {y, *(y + sign * step for step in steps for sign in (1, -1))}
    if not windows:
        return peak, []
    low, high = min(window[0] for window in windows), max(window[1] for window in windows)
    narrowest = min(bell.width for bell in bells)
    if high - low < 40 * narrowest:
        count = math.ceil((high - low) / (4 * narrowest))
        even = (low + (high - low) * k / count for k in range(count))
        breaks |= {y for y in even if all(abs(y - other) > narrowest for other in breaks)}
    else:
        breaks |= {end for window in windows for end in window}
        for bell in bells:
            reach = bell.reach(level)
            breaks |= {bell.centre + reach * share for share in (-1, -0.65, -0.3, 0, 0.3, 0.65, 1)}
    return peak, [low, *sorted(y for y in breaks if low < y < high), high]
