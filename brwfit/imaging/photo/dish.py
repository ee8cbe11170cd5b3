"""This module finds the rim of a round dish, which may be faint, broken, off centre or seen at a slant.

A randomized Hough transform proposes circles from pairs of edge points, and each is refined by least squares. A rim is
a set of nearly concentric rings: the walls of the dish and its lid, and the meniscus.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from brwfit.common.arrays import Array, Mask
from brwfit.imaging.plate import Rim
from brwfit.imaging.raster import erode, robust_std

EDGE_BLUR = 1.2  # The gradient is smoothed by a Gaussian of this many pixels.
EDGE_NOISE = 2  # An edge's gradient is at least this many times the gradient's noise.
EDGE_ROUNDING = 1.2  # It is also at least this many times the quantization noise.

PAIRS = 300_000  # The Hough transform draws this many pairs of edge points.
VOTE_BIN = 5  # It bins their circles' centres and radii by this many pixels.
MOST_GUESSES = 30  # It keeps this many of the fullest bins.
LEAST_NORMAL_DIFFERENCE = 0.7  # A pair votes if the difference of its unit normals is at least this long.
RADIUS_MISMATCH = 0.04  # The two points' distances from the centre must agree to within this share.
SMALLEST_RADIUS = 0.15  # A dish's radius is at least this share of the image's shorter side.
LARGEST_RADIUS = 0.75  # It is at most this share of the image's longer side.

TOLERANCE = 1.5  # An edge point belongs to a ring if it lies within this many pixels of it.
FACING = 0.97  # The cosine between its normal and the ring's must exceed this, which allows about 14°.
FEWEST_POINTS = 20  # A ring is fitted to at least this many edge points.
SECTORS = 120  # A ring's coverage is counted in this many sectors.
SECTOR_FILL = 0.4  # A sector is covered if it has edge points along this share of its arc.
LEAST_VISIBLE = 0.65  # Coverage is a share of at least this much of the circle, so that a short arc is no dish.
CLEAR_COVERAGE = 0.5  # The clearest ring of a rim has at least this coverage.
FAINT_COVERAGE = 0.33  # Its other rings have at least this coverage.

LIKE_DISH = 0.7  # Another dish has at least this share of the first one's radius.
DISHES_APART = 1.4  # The centres of two dishes are at least this many radii apart.
RING_SHIFTS = np.arange(-0.24, 0.07, 0.03)  # Further rings are sought at these offsets, in radii of the rim.
INNERMOST_RING = 0.7  # The smallest ring of a rim has at least this share of its radius.
OUTERMOST_RING = 1.15  # The largest has at most this multiple of it.
RING_GAP = 0.12  # Successive rings are at most this share of the radius apart.
CLEAR_ASKEW = 0.12  # A lid may sit askew, so a clear ring may be off centre by this share of the radius.
FAINT_ASKEW = 0.04  # A faint ring that is off centre by more than this share is more likely a colony's tips.
MARGIN_SHARE = 0.01  # The agar ends this share of the radius inside the innermost ring.
MARGIN = 2  # It ends this many pixels further in still.

LONE_RING_COVERAGE = 0.8  # A ring with no wall beside it needs this coverage to be a dish.
SHARP_SHARE = 0.7  # This share of its step in brightness must lie close to it.
SHARP_REACH = 2.5  # Close means within this many pixels.


@dataclass(frozen=True)
class Ring:
    """A ring is a nearly circular edge. Points are written x + iy, in pixels.

    Attributes
    ----------
    center : complex
    radius : float
    oval : complex
        It holds the radius's Fourier coefficients of cos 2θ and sin 2θ, which describe a slanted view.
    coverage : float
        This share of the ring's visible length has edge points.
    lighter_outside : bool
        It is true if the image gets lighter outwards across the ring.
    """

    center: complex
    radius: float
    oval: complex = 0j
    coverage: float = 0.0
    lighter_outside: bool = False

    def beyond(self, points: Array) -> Array:
        """Return how far outside the ring each point lies, in pixels."""
        offset = points - self.center
        distance = np.abs(offset) + 1e-9
        return distance - self.radius - ((offset / distance) ** 2 * np.conj(self.oval)).real

    def points(self, extra: float = 0.0) -> Array:
        """Return a point in each sector, `extra` pixels outside the ring."""
        turn = np.exp(2j * np.pi * (np.arange(SECTORS) + 0.5) / SECTORS)
        return self.center + turn * (self.radius + extra + (turn**2 * np.conj(self.oval)).real)


@dataclass(frozen=True)
class DetectedDish:
    """A dish that was found in a photograph is described by its agar and its rim.

    Attributes
    ----------
    agar : (rows, columns) array of bool
        It marks the inside of the rim.
    rim : Rim
        This is the outermost clear ring, which varies less from plate to plate than the inner ones do.
    walled : bool
        It is true if both sides of a wall show. Otherwise the circle could be a round colony.
    count : int
        The image shows this many dishes of about this size, this one included.
    """

    agar: Mask
    rim: Rim
    walled: bool
    count: int

    @property
    def radius(self) -> float:
        return self.rim.width / 2


def find_dish(plane: Array, valid: Mask, least_noise: float, around: complex | None = None) -> DetectedDish | None:
    """Find the largest dish in an image of a few hundred pixels.

    Parameters
    ----------
    plane : (rows, columns) array
    valid : (rows, columns) array of bool
        It marks the pixels that belong to the photograph.
    least_noise : float
        This is the quantization noise, in the plane's units.
    around : complex, optional
        The dish must hold this point, given as x + iy.

    Returns
    -------
    DetectedDish or None
        The result is None if no dish shows.
    """
    points, normals = find_edges(plane, valid, least_noise)
    if len(points) < SECTORS:
        return None
    rings = [_refine(ring, points, normals, valid) for ring in _guesses(points, normals, plane.shape)]
    rings = [ring for ring in rings if ring.coverage >= FAINT_COVERAGE]
    clear = [ring for ring in rings if ring.coverage >= CLEAR_COVERAGE]
    if around is not None:
        clear = [ring for ring in clear if abs(ring.center - around) < ring.radius]
    for rim in sorted(clear, key=lambda ring: -ring.radius):
        rings_of_rim = _rings_of(rim, rings, points, normals, valid)
        walled = len({ring.lighter_outside for ring in rings_of_rim}) == 2
        if walled or _is_sharp_step(plane, rim):
            rows, columns = np.arange(plane.shape[0])[:, None], np.arange(plane.shape[1])
            margin = MARGIN + MARGIN_SHARE * rim.radius
            inside = [ring.beyond(columns + 1j * rows) < -margin for ring in rings_of_rim]
            agar = np.logical_and.reduce([valid, *inside])
            return DetectedDish(agar, Rim.circle(rim.center, rim.radius), walled, _count_like(rim, clear))
    return None


def _count_like(rim: Ring, rings: list[Ring]) -> int:
    """Count the dishes of about the size of `rim` that lie side by side."""
    dishes = [rim]
    for ring in rings:
        is_apart = all(abs(ring.center - dish.center) > DISHES_APART * rim.radius for dish in dishes)
        if is_apart and ring.radius > LIKE_DISH * rim.radius:
            dishes.append(ring)
    return len(dishes)


def find_edges(plane: Array, valid: Mask, least_noise: float) -> tuple[Array, Array]:
    """Return the local maxima of the gradient, and the unit vectors towards their lighter side."""
    across = ndimage.gaussian_filter(plane, EDGE_BLUR, order=(0, 1))
    down = ndimage.gaussian_filter(plane, EDGE_BLUR, order=(1, 0))
    gradient = across + 1j * down
    strength = np.abs(gradient)
    floor = max(EDGE_NOISE * robust_std(strength[valid]), EDGE_ROUNDING * least_noise)
    rows, columns = np.nonzero((strength > floor) & erode(valid, 7))
    points = columns + 1j * rows
    normals = gradient[rows, columns] / strength[rows, columns]
    beside = np.maximum(_at(strength, points + normals), _at(strength, points - normals))
    crest = strength[rows, columns] >= beside
    return points[crest], normals[crest]


def _at(plane: Array, points: Array) -> Array:
    """Interpolate the plane at points given as x + iy."""
    return ndimage.map_coordinates(plane, [points.imag, points.real], order=1, mode="nearest")


def _guesses(points: Array, normals: Array, shape: tuple[int, ...]) -> list[Ring]:
    """Propose circles by a randomized Hough transform.

    Two edge points vote for a circle if their normals meet at equal distances from them.
    """
    first, second = np.random.default_rng(0).integers(len(points), size=(2, PAIRS))
    apart = normals[first] - normals[second]
    usable = (np.abs(apart) > LEAST_NORMAL_DIFFERENCE) & (first != second)
    first, second, apart = first[usable], second[usable], apart[usable]
    # On a circle, point = centre + radius × normal, with a real radius that is negative for inward normals.
    radii = (points[first] - points[second]) / apart
    centers = (points[first] + points[second] - radii.real * (normals[first] + normals[second])) / 2
    size = np.abs(radii.real)
    fits = np.abs(radii.imag) < RADIUS_MISMATCH * size
    fits &= (size > SMALLEST_RADIUS * min(shape)) & (size < LARGEST_RADIUS * max(shape))
    fits &= (centers.real > 0) & (centers.real < shape[1]) & (centers.imag > 0) & (centers.imag < shape[0])
    circles = np.column_stack([centers.real, centers.imag, radii.real])[fits]
    bins = np.round(circles / VOTE_BIN) @ [1, 1e3, 1e6]  # This packs x, y and the radius into one number.
    _, cell, votes = np.unique(bins, return_inverse=True, return_counts=True)
    fullest = np.argsort(-votes, kind="stable")[:MOST_GUESSES]
    best = (circles[cell == index].mean(axis=0) for index in fullest)
    return [Ring(complex(x, y), abs(radius), lighter_outside=bool(radius > 0)) for x, y, radius in best]


def _refine(ring: Ring, points: Array, normals: Array, valid: Mask) -> Ring:
    """Fit the ring to the edges along it, and measure how much of it they cover.

    Most rings show only in part, so the fit is damped towards a circle. A free ellipse would bend to a short arc.
    """
    close = np.abs(np.abs(points - ring.center) - ring.radius) < 6 + 0.06 * ring.radius
    points = points[close]
    outward = normals[close] if ring.lighter_outside else -normals[close]
    for tolerance in (3.0, 2.5, 2.0, TOLERANCE, TOLERANCE):
        turn = np.exp(1j * np.angle(points - ring.center))
        error = ring.beyond(points)
        is_facing = (outward * np.conj(turn)).real > FACING
        on = is_facing & (np.abs(error) < tolerance)
        if on.sum() < FEWEST_POINTS:
            return ring
        turn = turn[on]
        terms = np.column_stack([np.ones(len(turn)), turn.real, turn.imag, (turn**2).real, (turn**2).imag])
        damping = np.diag([0, 1, 1, 8, 8])  # These act on the radius, the centre and the two oval terms.
        step = np.linalg.solve(terms.T @ terms + damping, terms.T @ error[on])
        center = ring.center + complex(*step[1:3])
        oval = ring.oval + complex(*step[3:])
        ring = Ring(center, ring.radius + step[0], oval, 0.0, ring.lighter_outside)
    visible = _visible(ring.points(), valid)
    sectors = (np.angle(turn) / (2 * np.pi) % 1 * SECTORS).astype(int) % SECTORS
    covered = np.bincount(sectors, minlength=SECTORS) >= SECTOR_FILL * 2 * np.pi * ring.radius / SECTORS
    coverage = covered.sum() / max(visible.sum(), LEAST_VISIBLE * SECTORS)
    return Ring(ring.center, ring.radius, ring.oval, float(coverage), ring.lighter_outside)


def _visible(points: Array, valid: Mask) -> Mask:
    """Tell which of the points lie on the photograph."""
    return ndimage.map_coordinates(valid, [points.imag, points.real], order=0)


def _rings_of(rim: Ring, rings: list[Ring], points: Array, normals: Array, valid: Mask) -> list[Ring]:
    """Collect the rings that follow closely inwards from `rim`: the walls of dish and lid, and the meniscus."""
    for shift in RING_SHIFTS * rim.radius:
        for lighter_outside in (False, True):
            guess = Ring(rim.center, rim.radius + shift, rim.oval, 0.0, lighter_outside)
            rings = [*rings, _refine(guess, points, normals, valid)]
    found = [rim]
    for ring in sorted(rings, key=lambda ring: -ring.radius):
        askew = abs(ring.center - rim.center) + abs(ring.oval - rim.oval)
        concentric = askew < (CLEAR_ASKEW if ring.coverage >= CLEAR_COVERAGE else FAINT_ASKEW) * rim.radius
        innermost = min(other.radius for other in found)
        follows = ring.radius > innermost - RING_GAP * rim.radius
        is_in_range = INNERMOST_RING * rim.radius < ring.radius < OUTERMOST_RING * rim.radius
        if ring.coverage >= FAINT_COVERAGE and concentric and follows and is_in_range:
            found.append(ring)
    return found


def _is_sharp_step(plane: Array, ring: Ring) -> bool:
    """Tell whether a ring is whole and in focus, as a dish's edge is. The edge of a colony's core fades."""

    def step(reach: float) -> float:
        outside = _at(plane, ring.points(extra=reach))
        inside = _at(plane, ring.points(extra=-reach))
        return float(np.median(np.abs(outside - inside)))

    whole_reach = 0.1 * ring.radius + SHARP_REACH
    return ring.coverage > LONE_RING_COVERAGE and step(SHARP_REACH) > SHARP_SHARE * step(whole_reach)
