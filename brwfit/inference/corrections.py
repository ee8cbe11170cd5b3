"""Tests that are made together are corrected for their number."""

from collections.abc import Mapping
from typing import Literal, TypeVar

Key = TypeVar("Key")


def corrected(p_values: Mapping[Key, float | None], method: Literal["holm", "fdr_bh"]) -> dict[Key, float]:
    """Apply Holm's correction, or Benjamini and Hochberg's. A test that was not made is None, and is dropped."""
    tested = {key: p_value for key, p_value in p_values.items() if p_value is not None}
    if len(tested) < 2:
        return tested
    from statsmodels.stats.multitest import multipletests  # It is slow to load.

    adjusted = multipletests(list(tested.values()), method=method)[1]
    return dict(zip(tested, adjusted.tolist(), strict=True))
