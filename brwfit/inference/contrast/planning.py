"""The spread between the replicates of one experiment says how many colonies the next one needs."""

from functools import cache

import numpy as np
from scipy.special import stdtrit

from brwfit.inference.contrast.effects import to_natural_units
from brwfit.inference.contrast.moderation import FEWEST_DEGREES_OF_FREEDOM
from brwfit.inference.contrast.results import Detectable
from brwfit.inference.contrast.screen import Screen
from brwfit.inference.contrast.statistics import LEVEL, highest_noncentrality
from brwfit.inference.results import rounded

POWER = 0.8
COLONY_COUNTS = (3, 4, 6, 8, 12, 24)


def detectable_rises(screen: Screen) -> dict[str, Detectable]:
    """Say, for each number with enough replicates to show its spread, what rise so many colonies would find."""
    found, observables = screen.moderated, screen.observables
    reference = screen.kept(0).comparable(observables)
    has_spread = found.fit.degrees_of_freedom.sum(axis=0).round(6) >= FEWEST_DEGREES_OF_FREEDOM
    columns = np.flatnonzero(has_spread & (screen.weights > 0) & (found.fit.counts[0] > 0))
    planning = {}
    for column in columns:
        owner, mean = observables.owners[column], float(np.nanmean(reference[:, column]))
        natural, design = to_natural_units(owner.scale), (len(screen.groups.conditions), len(columns))
        shifts = {count: detectable_shift(count, *design, found.prior_degrees[column]) for count in COLONY_COUNTS}
        ends = {count: natural(mean + shift * found.deviations[column]) for count, shift in shifts.items()}
        rises = {count: rounded(end - natural(mean)) for count, end in ends.items()}
        planning[observables.labels[column]] = Detectable(
            unit=owner.unit, reference=rounded(natural(mean)), rises=rises
        )
    return planning


@cache
def detectable_shift(colonies: int, conditions: int, numbers: int, prior_degrees: float) -> float:
    """Return the shift of one number, in standard deviations, that is found with the chance `POWER`.

    It is taken to be the only change in the experiment, so that it must pass the whole correction by itself.

    Parameters
    ----------
    colonies, conditions : int
        The colonies of each condition, and the conditions with the reference.
    numbers : int
        How many are compared.
    prior_degrees : float
        The degrees of freedom that each condition borrows from the others.
    """
    degrees_of_freedom = min(2 * (prior_degrees + colonies - 1), conditions * (colonies - 1))
    critical = float(stdtrit(degrees_of_freedom, 1 - LEVEL / 2 / numbers / (conditions - 1)))
    return highest_noncentrality(critical, degrees_of_freedom, 1 - POWER) * float(np.sqrt(2 / colonies))
