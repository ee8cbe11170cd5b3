"""Radius functions of the generation t and the cousin degree s, chosen by name."""

import math
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class RadiusFunction:
    """A function `value(t, s, tau)`, with the formula that is shown for it. It `uses_kinship` if it depends on s."""

    formula: str
    value: Callable[[int, int, float], float]
    uses_kinship: bool = False


RADIUS_FUNCTIONS = {
    "constant": RadiusFunction("1", lambda t, s, tau: 1.0),
    "geometric": RadiusFunction("0.9^t", lambda t, s, tau: 0.9**t),
    "exponential": RadiusFunction("exp(−t/τ)", lambda t, s, tau: math.exp(-t / tau)),
    "log_falling": RadiusFunction("(3 − ln(t+2))/2", lambda t, s, tau: (3 - math.log(t + 2)) / 2),
    "log_rising": RadiusFunction("ln(t)/2", lambda t, s, tau: math.log(max(t, 1)) / 2),
    "sqrt": RadiusFunction("√t/2", lambda t, s, tau: math.sqrt(t) / 2),
    "linear": RadiusFunction("t/10", lambda t, s, tau: t / 10),
    "saturating": RadiusFunction("(2t+1)/(t+1)", lambda t, s, tau: (2 * t + 1) / (t + 1)),
    "cousin_linear": RadiusFunction("0.05 s", lambda t, s, tau: 0.05 * s, True),
    "cousin_exponential": RadiusFunction(
        "1 − exp(−0.2t − 0.1s)", lambda t, s, tau: 1 - math.exp(-0.2 * t - 0.1 * s), True
    ),
    "cousin_tanh": RadiusFunction(
        "(tanh(0.2t − 0.5s) + 1)/2", lambda t, s, tau: (math.tanh(0.2 * t - 0.5 * s) + 1) / 2, True
    ),
}
