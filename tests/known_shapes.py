"""Shapes whose dimension, tips and junctions are known exactly."""

import itertools
import math

import numpy as np
from PIL import Image, ImageDraw


def strokes(segments, size, width=1):
    """Round-ended lines between complex points, about the image's centre, with y up."""
    image = Image.new("1", (size, size))
    pen = ImageDraw.Draw(image)
    for segment in segments:
        ends = [(size / 2 + point.real, size / 2 - point.imag) for point in segment]
        pen.line(ends, 1, width)
        for x, y in ends if width > 2 else []:
            pen.ellipse((x - width / 2, y - width / 2, x + width / 2, y + width / 2), 1)
    return np.array(image)


def disc(radius, size=None):
    y, x = np.indices((size or 2 * radius + 9,) * 2) - (size or 2 * radius + 9) // 2
    return np.hypot(x, y) <= radius


def carpet(levels=6):
    pattern = np.ones((1, 1), bool)
    for _ in range(levels):
        pattern = np.kron([[1, 1, 1], [1, 0, 1], [1, 1, 1]], pattern).astype(bool)
    return pattern


def right_triangle(size=1024):
    y, x = np.indices((size, size))
    return x & y == 0


def equilateral_triangle(size=1000):
    points = np.zeros(1, complex)
    for _ in range(11):
        points = np.concatenate([(points + corner) / 2 for corner in (0, 1, np.exp(1j * math.pi / 3))])
    mask = np.zeros((size, size), bool)
    mask[(points.imag * size).astype(int), (points.real * size).astype(int)] = True
    return mask


def koch(turn=0.0, length=1000):
    points = np.array([-0.5, 0.5 + 0j])
    for _ in range(6):
        corners = np.array([0, 1 / 3, 0.5 + 1j * math.sqrt(3) / 6, 2 / 3])
        points = np.append(points[:-1, None] + np.diff(points)[:, None] * corners, points[-1])
    points = points * length * np.exp(1j * turn)
    return strokes(itertools.pairwise(points), length + 100)


def line(turn=0.0, width=1):
    return strokes([(-500 * np.exp(1j * turn), 500 * np.exp(1j * turn))], 1100, width)


FRACTALS = {
    "Sierpinski triangle, right": (right_triangle, math.log(3, 2)),
    "Sierpinski triangle, equilateral": (equilateral_triangle, math.log(3, 2)),
    "Sierpinski carpet": (carpet, math.log(8, 3)),
    "Koch curve": (koch, math.log(4, 3)),
    "Koch curve, turned": (lambda: koch(0.6), math.log(4, 3)),
    "line": (line, 1),
    "line, turned": (lambda: line(0.4), 1),
    "line, diagonal": (lambda: line(math.pi / 4), 1),
    "line, 3 pixels thick": (lambda: line(0.3, 3), 1),
    "disc": (lambda: disc(500), 2),
    "square": (lambda: np.ones((1000, 1000), bool), 2),
}


def tree(turn, depth=3, fork=math.pi / 3, trunk=150, shrink=0.62):
    """A binary tree's segments: 2^depth tips and its base, and 2^depth − 1 junctions."""
    shoots = [(-1.2 * trunk * np.exp(1j * turn), trunk * np.exp(1j * turn))]
    segments = []
    for _ in range(depth + 1):
        segments += [(start, start + step) for start, step in shoots]
        shoots = [(a + step, step * shrink * np.exp(0.5j * side * fork)) for a, step in shoots for side in (-1, 1)]
    return segments


def star(arms, length=200, turn=0.1):
    return [(0j, length * np.exp(1j * (turn + 2 * math.pi * arm / arms))) for arm in range(arms)]
