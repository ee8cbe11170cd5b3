"""Finding the rim of a round dish, which may be faint, broken, off centre or seen at a slant."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from brwfit.common.arrays import Array, Mask
from brwfit.imaging.raster import robust_std

# A ring's coverage is counted in this many sectors.
SECTORS = 120
# The randomized Hough transform draws this many pairs of edge points, bins their circles by so many pixels, and
# keeps the fullest bins.
PAIRS, VOTE_BIN, MOST_GUESSES = 300_000, 5, 30
# A pair votes if its unit normals are this far apart, and meet at distances that agree to within this share.
LEAST_NORMAL_DIFFERENCE, RADIUS_MISMATCH = 0.7, 0.04
# A dish's radius: at least this share of the image's shorter side, and at most this share of its longer.
SMALLEST_RADIUS, LARGEST_RADIUS = 0.15, 0.75
# Pixels: the blur of the gradient. An edge is this many times the gradient's own noise, and that of rounding.
EDGE_BLUR = 1.2
EDGE_NOISE, EDGE_ROUNDING = 2, 1.2
# An edge belongs to a ring if it is this close, in pixels, and faces the centre to within about 14°.
TOLERANCE = 1.5
FACING = 0.97
# The shares of its visible length along which a ring must show: the rim's clearest ring, and its others.
CLEAR = 0.5
FAINT = 0.33
# A ring is fitted to no fewer edge points. A sector is covered if it has points along this share of its arc.
FEWEST_POINTS = 20
SECTOR_FILL = 0.4
# Coverage is a share of at least this much of the circle, so that a short arc in a corner is no dish.
LEAST_VISIBLE = 0.65
# The rest are shares of the rim's radius. Another dish is this large, and its centre this far away.
LIKE_DISH, DISHES_APART = 0.7, 1.4
# Where the rim's other rings are sought, the range of their radii, and the widest gap between two.
RING_SHIFTS = np.arange(-0.24, 0.07, 0.03)
INNERMOST_RING, OUTERMOST_RING, RING_GAP = 0.7, 1.15, 0.12
# A lid may sit askew; but a faint ring that does is more likely the tips of a colony.
CLEAR_ASKEW, FAINT_ASKEW = 0.12, 0.04
# The agar ends this share of the radius, and this many pixels, inside the innermost ring.
MARGIN_SHARE, MARGIN = 0.01, 2
# A ring with no wall needs this coverage, and this share of its step in brightness within so many pixels.
WHOLE, SHARP_SHARE, SHARP_REACH = 0.8, 0.7, 2.5


@dataclass(frozen=True)
class Ring:
    """A near circle; `oval` holds the terms in cos 2θ and sin 2θ of its radius. Points are x + iy."""

    center: complex
    radius: float
    oval: complex = 0j
    coverage: float = 0.0
    lighter_outside: bool = False

    def beyond(self, points: Array) -> Array:
        """How far outside the ring each point lies."""
        offset = points - self.center
        distance = np.abs(offset) + 1e-9
        return distance - self.radius - ((offset / distance) ** 2 * np.conj(self.oval)).real

    def trace(self, count: int = SECTORS, extra: float = 0.0) -> Array:
        """`count` points along the ring, `extra` pixels outside it."""
        turn = np.exp(2j * np.pi * (np.arange(count) + 0.5) / count)
        return self.center + turn * (self.radius + extra + (turn**2 * np.conj(self.oval)).real)


@dataclass(frozen=True)
class Rim:
    """`agar` is the inside of the rim. With no wall to be seen, the circle could be a round colony."""

    agar: Mask
    radius: float
    walled: bool
    count: int


def find_dish(plane: Array, valid: Mask, least_noise: float, around: complex | None = None) -> Rim | None:
    """The largest dish in a plane of a few hundred pixels; None if there is none.

    Parameters
    ----------
    plane : (rows, columns) array
    valid : (rows, columns) array of bool
        The pixels that belong to the photograph.
    least_noise : float
        In the plane's units.
    around : complex, optional
        A point that the dish must hold, as x + iy.
    """
    points, normals = _edges(plane, valid, least_noise)
    if len(points) < SECTORS:
        return None
    rings = [_refine(ring, points, normals, valid) for ring in _guesses(points, normals, plane.shape)]
    rings = [ring for ring in rings if ring.coverage >= FAINT]
    clear = [ring for ring in rings if ring.coverage >= CLEAR]
    if around is not None:
        clear = [ring for ring in clear if abs(ring.center - around) < ring.radius]
    for rim in sorted(clear, key=lambda ring: -ring.radius):
        rings_of_rim = _rings_of(rim, rings, points, normals, valid)
        walled = len({ring.lighter_outside for ring in rings_of_rim}) == 2
        if walled or _is_sharp_step(plane, rim):
            rows, columns = np.arange(plane.shape[0])[:, None], np.arange(plane.shape[1])
            margin = MARGIN + MARGIN_SHARE * rim.radius
            inside = [ring.beyond(columns + 1j * rows) < -margin for ring in rings_of_rim]
            return Rim(np.logical_and.reduce([valid, *inside]), rim.radius, walled, _count_like(rim, clear))
    return None


def _count_like(rim: Ring, rings: list[Ring]) -> int:
    """How many dishes of about this size lie side by side."""
    dishes = [rim]
    for ring in rings:
        is_apart = all(abs(ring.center - dish.center) > DISHES_APART * rim.radius for dish in dishes)
        if is_apart and ring.radius > LIKE_DISH * rim.radius:
            dishes.append(ring)
    return len(dishes)


def _edges(plane: Array, valid: Mask, least_noise: float) -> tuple[Array, Array]:
    """The crests of the gradient, and the unit vectors towards their lighter side."""
    across = ndimage.gaussian_filter(plane, EDGE_BLUR, order=(0, 1))
    down = ndimage.gaussian_filter(plane, EDGE_BLUR, order=(1, 0))
    gradient = across + 1j * down
    strength = np.abs(gradient)
    floor = max(EDGE_NOISE * robust_std(strength[valid]), EDGE_ROUNDING * least_noise)
    rows, columns = np.nonzero((strength > floor) & ndimage.minimum_filter(valid, 7, mode="constant"))
    points = columns + 1j * rows
    normals = gradient[rows, columns] / strength[rows, columns]
    crest = strength[rows, columns] >= np.maximum(_at(strength, points + normals), _at(strength, points - normals))
    return points[crest], normals[crest]


def _at(plane: Array, points: Array, order: int = 1) -> Array:
    return ndimage.map_coordinates(plane, [points.imag, points.real], order=order, mode="nearest")


def _guesses(points: Array, normals: Array, shape: tuple[int, ...]) -> list[Ring]:
    """Two edges whose normals meet at equal distances propose a circle; the most proposed are kept."""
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
    bins = np.round(circles / VOTE_BIN) @ [1, 1e3, 1e6]  # One number for x, y and the radius.
    _, cell, votes = np.unique(bins, return_inverse=True, return_counts=True)
    fullest = np.argsort(-votes, kind="stable")[:MOST_GUESSES]
    best = (circles[cell == index].mean(axis=0) for index in fullest)
    return [Ring(complex(x, y), abs(radius), lighter_outside=bool(radius > 0)) for x, y, radius in best]


def _refine(ring: Ring, points: Array, normals: Array, valid: Mask) -> Ring:
    """Fit the ring to the edges along it, and measure how much of it they cover."""
    close = np.abs(np.abs(points - ring.center) - ring.radius) < 6 + 0.06 * ring.radius
    points, normals = points[close], normals[close] * (1 if ring.lighter_outside else -1)
    for tolerance in (3.0, 2.5, 2.0, TOLERANCE, TOLERANCE):
        turn = np.exp(1j * np.angle(points - ring.center))
        error = ring.beyond(points)
        on = (np.abs(error) < tolerance) & ((normals * np.conj(turn)).real > FACING)
        if on.sum() < FEWEST_POINTS:
            return ring
        turn = turn[on]
        terms = np.column_stack([np.ones(len(turn)), turn.real, turn.imag, (turn**2).real, (turn**2).imag])
        # Damped, so that a short arc does not bend the ring.
        step = np.linalg.solve(terms.T @ terms + np.diag([0, 1, 1, 8, 8]), terms.T @ error[on])
        center, oval = ring.center + complex(*step[1:3]), ring.oval + complex(*step[3:])
        ring = Ring(center, ring.radius + step[0], oval, 0.0, ring.lighter_outside)
    visible = _visible(ring.trace(), valid)
    sectors = (np.angle(turn) / (2 * np.pi) % 1 * SECTORS).astype(int) % SECTORS
    covered = np.bincount(sectors, minlength=SECTORS) >= SECTOR_FILL * 2 * np.pi * ring.radius / SECTORS
    coverage = covered.sum() / max(visible.sum(), LEAST_VISIBLE * SECTORS)
    return Ring(ring.center, ring.radius, ring.oval, float(coverage), ring.lighter_outside)


def _visible(points: Array, valid: Mask) -> Mask:
    return ndimage.map_coordinates(valid, [points.imag, points.real], order=0)


def _rings_of(rim: Ring, rings: list[Ring], points: Array, normals: Array, valid: Mask) -> list[Ring]:
    """The walls of dish and lid and the meniscus: rings that follow closely, inwards from `rim`."""
    for shift in RING_SHIFTS * rim.radius:
        for lighter_outside in (False, True):
            guess = Ring(rim.center, rim.radius + shift, rim.oval, 0.0, lighter_outside)
            rings = [*rings, _refine(guess, points, normals, valid)]
    found = [rim]
    for ring in sorted(rings, key=lambda ring: -ring.radius):
        askew = abs(ring.center - rim.center) + abs(ring.oval - rim.oval)
        concentric = askew < (CLEAR_ASKEW if ring.coverage >= CLEAR else FAINT_ASKEW) * rim.radius
        innermost = min(other.radius for other in found)
        follows = ring.radius > innermost - RING_GAP * rim.radius
        is_in_range = INNERMOST_RING * rim.radius < ring.radius < OUTERMOST_RING * rim.radius
        if ring.coverage >= FAINT and concentric and follows and is_in_range:
            found.append(ring)
    return found


def _is_sharp_step(plane: Array, ring: Ring) -> bool:
    """A dish's edge is a whole, exact circle and in focus; that of a colony's core fades."""

    def step(reach: float) -> float:
        outside = _at(plane, ring.trace(extra=reach))
        inside = _at(plane, ring.trace(extra=-reach))
        return float(np.median(np.abs(outside - inside)))

    return ring.coverage > WHOLE and step(SHARP_REACH) > SHARP_SHARE * step(0.1 * ring.radius + SHARP_REACH)
