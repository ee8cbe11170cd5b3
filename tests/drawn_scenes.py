"""Drawn colonies and photographs of them, so that the true mask is known."""

import io

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

SIDE = 360


def tree(seed=0, side=SIDE, center=(0.5, 0.5), radius=0.3, width=0.02):
    """Seven forked arms round a small core. Lengths are shares of `side`."""
    rng = np.random.default_rng(seed)
    image = Image.new("1", (side, side))
    draw = ImageDraw.Draw(image)
    middle = complex(*center) * side
    for angle in np.arange(7) * 2 * np.pi / 7 + rng.uniform(-0.15, 0.15, 7) + seed:
        fork = middle + 0.6 * radius * side * np.exp(1j * angle)
        tips = [middle + radius * side * np.exp(1j * (angle + turn)) for turn in (-0.2, 0.2)]
        for start, end in [(middle, fork), *((fork, tip) for tip in tips)]:
            draw.line([start.real, start.imag, end.real, end.imag], 1, round(width * side))
    draw.circle((middle.real, middle.imag), 0.2 * radius * side, 1)
    return np.array(image)


def radii(side=SIDE, center=(0.5, 0.5)):
    y, x = np.indices((side, side)) / side
    return np.hypot(x - center[0], y - center[1])


def photograph(colony, *, dish=0.46, center=(0.5, 0.5), contrast=0.3, noise=0.01, uneven=0.4, seed=0):
    """An 8-bit photograph of a light colony; `dish` is the rim's radius, or None for agar everywhere."""
    side = len(colony)
    scene = 0.3 + contrast * colony
    if dish is not None:
        radius = radii(side, center)
        scene = np.where(radius < dish, scene, 0.08) + 0.5 * np.exp(-(((radius - dish) / 0.008) ** 2))
    light = 1 - uneven * radii(side, (0.3, 0.4)) ** 2 * 1.5
    grain = np.random.default_rng(seed).normal(0, noise, scene.shape)
    return (255 * (ndimage.gaussian_filter(scene * light, 0.7) + grain).clip(0, 1)).round().astype(np.uint8)


def with_reflection(pixels, place, radius, strength, blur):
    """A lamp's image, out of focus. `place` and the lengths are shares of the side."""
    lamp = ndimage.gaussian_filter((radii(len(pixels), place) < radius) * 1.0, blur * len(pixels))
    return (pixels + strength * lamp).clip(0, 255).round().astype(np.uint8)


def lettered(pixels, text, place, size=28, ink=255):
    image = Image.fromarray(pixels)
    ImageDraw.Draw(image).text(place, text, fill=ink, font=ImageFont.load_default(size))
    return np.array(image)


def with_ruler(pixels):
    ruled = pixels.copy()
    ruled[-len(pixels) // 10 :] = 225
    ruled[-len(pixels) // 10 : -len(pixels) // 20, ::9] = 20
    return ruled


def through_jpeg(pixels, quality=75):
    buffer = io.BytesIO()
    Image.fromarray(pixels).save(buffer, "JPEG", quality=quality)
    return np.array(Image.open(buffer))


def iou(first, second):
    return (first & second).sum() / (first | second).sum()


def carpet(levels=5):
    shape = np.ones((1, 1), bool)
    for _ in range(levels):
        shape = np.kron([[1, 1, 1], [1, 0, 1], [1, 1, 1]], shape).astype(bool)
    return shape


def triangle(side=256):
    rows, columns = np.indices((side, side))
    return (rows & columns) == 0


def dust(levels=5):
    shape = np.ones((1, 1), bool)
    for _ in range(levels):
        shape = np.kron([[1, 0, 1], [0, 0, 0], [1, 0, 1]], shape).astype(bool)
    return shape


def koch(side=300, levels=4):
    points = np.array([0, side - 1], complex)
    for _ in range(levels):
        steps = np.array([0, 1 / 3, 0.5 + 1j * np.sqrt(3) / 6, 2 / 3])
        points = np.append(points[:-1, None] + np.diff(points)[:, None] * steps, points[-1])
    image = Image.new("1", (side, side // 3))
    ImageDraw.Draw(image).line([(point.real, point.imag) for point in points], 1)
    return np.array(image)
