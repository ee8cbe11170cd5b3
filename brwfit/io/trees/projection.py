"""A tree that was traced in three dimensions, laid into a plane."""

import numpy as np

from brwfit.common.arrays import Array

_NEGLIGIBLE = 0.01  # The share of a tree's length that may be lost without a word.


def flattened(xyz: Array, parent: Array) -> tuple[Array, list[str]]:
    """Project positions of shape (nodes, 3) onto a plane. Return them, of shape (nodes, 2), and any warnings.

    The plane is x-y, unless the least-squares plane of the tree's edges loses under half as much of its length.
    """
    edges = (xyz - xyz[parent])[parent >= 0]
    if not edges[:, 2].any():
        return xyz[:, :2], []
    axes, warnings = np.eye(3)[:2], []
    lost = _share_lost(edges, axes)
    own_axes = _plane_of(edges)
    if lost > _NEGLIGIBLE and _share_lost(edges, own_axes) < lost / 2:
        warnings.append(
            f"the tree is measured in its own plane, since x-y would lose {lost:.0%} of its length; "
            "it may be seen from below, so check the sign of its curvature"
        )
        axes, lost = own_axes, _share_lost(edges, own_axes)
    if lost > _NEGLIGIBLE:
        warnings.append(
            f"the tree has depth (z), and loses {lost:.0%} of its length when it is projected onto a plane; "
            "take its lengths and angles as those of a photograph"
        )
    return xyz @ axes.T, warnings


def _share_lost(edges: Array, axes: Array) -> float:
    return float(1 - np.linalg.norm(edges @ axes.T, axis=1).sum() / np.linalg.norm(edges, axis=1).sum())


def _plane_of(edges: Array) -> Array:
    """Return two unit vectors that span the least-squares plane. In x-z they are x and z, and in y-z, y and z."""
    normal = np.linalg.eigh(edges.T @ edges).eigenvectors[:, 0]
    nearest = int(np.abs(normal).argmax())
    normal *= np.sign(normal[nearest]) * (-1 if nearest == 1 else 1)
    first = np.eye(3)[1 if nearest == 0 else 0]
    first -= normal * (first @ normal)
    first /= np.linalg.norm(first)
    return np.array([first, np.cross(normal, first)])
