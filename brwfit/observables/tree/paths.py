"""Kernels that walk along the branches of a tree. Positions are complex, and parents precede their children."""

import math

import numpy as np

from brwfit.common.arrays import Array
from brwfit.common.jit import helper, kernel


@kernel
def successors(position: Array, parent: Array, time: Array, tolerance: float) -> Array:
    """Find the child that continues each node's branch: the earliest, and then the straightest. A tip has −1."""
    successor = np.full(parent.size, -1, np.int64)
    straightness = np.zeros(parent.size)
    incoming = np.zeros(parent.size, np.complex128)
    for node in range(parent.size):
        fork = parent[node]
        if fork < 0:
            continue
        step = position[node] - position[fork]
        length = math.sqrt(step.real**2 + step.imag**2)
        incoming[node] = step * (1 / length) if length else incoming[fork]
        cosine = (incoming[node] * incoming[fork].conjugate()).real
        lead = time[successor[fork]] - time[node] if successor[fork] >= 0 else np.inf
        if lead > tolerance or (lead >= -tolerance and cosine > straightness[fork]):
            successor[fork] = node
            straightness[fork] = cosine
    return successor


@kernel
def label_branches(parent: Array, successor: Array) -> tuple[Array, Array, Array]:
    """Return each node's branch, and each branch's first and last node."""
    branch = np.empty(parent.size, np.int64)
    first = np.empty(parent.size, np.int64)
    last = np.empty(parent.size, np.int64)
    count = 0
    for node in range(parent.size):
        if parent[node] >= 0 and successor[parent[node]] == node:
            branch[node] = branch[parent[node]]
        else:
            branch[node] = count
            first[count] = node
            count += 1
        last[branch[node]] = node
    return branch, first[:count], last[:count]


@helper
def _chord(position: Array, link: Array, start: int, node: int, length: float) -> complex:
    here = position[start]
    while node >= 0:
        step = position[node] - here
        size = math.sqrt(step.real**2 + step.imag**2)
        if size >= length:
            return here + step * (length / size) - position[start]
        length -= size
        here = position[node]
        node = link[node]
    return here - position[start]


@kernel
def chords(position: Array, link: Array, starts: Array, seconds: Array, length: float) -> Array:
    """Return the vector from each start to the point `length` along a path, or to its end if that comes sooner.

    The path runs from the start to its entry in `seconds`, and from there along `link`, which holds each node's
    parent or successor.
    """
    vectors = np.empty(starts.size, np.complex128)
    for i in range(starts.size):
        vectors[i] = _chord(position, link, starts[i], seconds[i], length)
    return vectors


@kernel
def turns(position: Array, successor: Array, starts: Array, seconds: Array, length: float) -> tuple[Array, Array]:
    """Cut the path from each start into pieces of `length`, and give the radians between their chords.

    A path runs from its start to its entry in `seconds`, and on along `successor`. The second array has that entry
    for each turn.
    """
    angles, origins = [], []
    for i in range(starts.size):
        here = mark = position[starts[i]]
        previous = 0j
        remaining = length
        node = seconds[i]
        while node >= 0:
            step = position[node] - here
            size = math.sqrt(step.real**2 + step.imag**2)
            if size < remaining:
                remaining -= size
                here = position[node]
                node = successor[node]
                continue
            here += step * (remaining / size)
            chord = here - mark
            if previous != 0:
                turn = chord * previous.conjugate()
                angles.append(math.atan2(turn.imag, turn.real))
                origins.append(seconds[i])
            previous, mark, remaining = chord, here, length
    return np.array(angles), np.array(origins)


@kernel
def depths(parent: Array) -> Array:
    """Count each node's ancestors."""
    depth = np.zeros(parent.size, np.int64)
    for node in range(parent.size):
        if parent[node] >= 0:
            depth[node] = depth[parent[node]] + 1
    return depth
