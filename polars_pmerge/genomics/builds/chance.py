"""How unlikely a number of hits is by chance."""

import math

# Hits count as evidence if chance gives so many less than once in 100,000 times.
ENOUGH_SURPRISE = -math.log(1e-5)


def surprise(hits: int, trials: int, rate: float) -> float:
    """Chernoff's lower bound on −ln P(so many hits or more), if each trial hits at this rate."""
    if hits <= rate * trials:
        return 0.0
    parts = (hits, rate), (trials - hits, 1 - rate)
    return sum(count * math.log(count / (trials * chance)) for count, chance in parts if count)
