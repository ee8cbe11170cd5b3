"""Profiles along the radius. The fringe is the ring between the solid core and the colony's radius."""

import numpy as np

from brwfit.common.arrays import Array
from brwfit.observables.declare import LENGTH, observable
from brwfit.observables.shape.core import find_core, fringe
from brwfit.observables.shape.geometry import Shape
from brwfit.observables.shape.rings import fill_between, solid_radius

PROFILE_RADII = (np.arange(11) + 0.5) / 10  # Middles of the profile's rings, in colony radii.
FRINGE_BANDS = 5


@observable("radial", "share of area", size=len(PROFILE_RADII), title="cover of a ring")
def radial_profile(shape: Shape) -> Array:
    """Share of each ring that the colony fills; the rings are 0.1 radii wide, from the centre to 1.1 radii."""
    return fill_between(shape, np.arange(len(PROFILE_RADII) + 1) / 10)


@observable("radial", LENGTH, fitted_as=solid_radius)
def core_radius(shape: Shape) -> float:
    """Radius of the solid core, about its own centre and with its holes filled."""
    return find_core(shape).radius


@observable("radial", "share of area", size=FRINGE_BANDS, title="cover of the fringe")
def fringe_fill(shape: Shape) -> Array:
    """Share that the colony fills of each fifth of the fringe, from the core outward."""
    ring = fringe(shape)
    edges = ring.radii(np.arange(FRINGE_BANDS + 1) / FRINGE_BANDS)
    return fill_between(ring.shape, edges / ring.shape.radius)
