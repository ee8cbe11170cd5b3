"""Stored numbers are rounded, so that they read well and survive a text file or another processor."""


def rounded(value: float, figures: int = 4) -> float:
    """Round to so many significant figures."""
    return float(f"{value:.{figures}g}")
