"""The conditions of the experiment, and the curves by which the paper fits constants to them."""

import math

CELSIUS = 35.0
AGE_IN_DAYS = 60.0
OUTER_CALCIUM = 2500.0
OUTER_MAGNESIUM_MM = 1.0

SPINE_VOLUME = 0.03
SPINE_AREA = 4 * math.pi * (3 * SPINE_VOLUME / (4 * math.pi)) ** (2 / 3)
NECK_DIAMETER = 0.1
NECK_LENGTH = 0.2


def fitted(x: float, slope: float, middle: float, span: float, base: float = 0.0) -> float:
    """A logistic curve, which is `base + span / 2` at `middle` and falls if `slope * span > 0`."""
    return base + span / (1 + math.exp(slope * (x - middle)))


def at_temperature(slope: float, middle: float, span: float, base: float = 0.0) -> float:
    return fitted(CELSIUS, slope, middle, span, base)


def at_age(slope: float, middle: float, span: float, base: float = 0.0) -> float:
    return fitted(AGE_IN_DAYS, slope, middle, span, base)
