"""How unlikely a number of hits is by chance."""

import math


def surprise(hits: int, trials: int, rate: float) -> float:
    """At least −ln P(so many hits or more), if each trial hits at this rate: Chernoff's bound."""
    if hits <= rate * trials:
        return 0.0
    parts = (hits, rate), (trials - hits, 1 - rate)
    return sum(count * math.log(count / (trials * chance)) for count, chance in parts if count)


ENOUGH_SURPRISE = -math.log(1e-5)
