"""This package tests whether conditions differ, and finds which parameters explain the difference.

Start with `comparison.py`, which needs only measurements. `explanations.py` adds the fit of the reference.
"""
