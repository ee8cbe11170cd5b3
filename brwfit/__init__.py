"""Fit branching random walks to photographs of colonies."""

__version__ = "0.1.0"
