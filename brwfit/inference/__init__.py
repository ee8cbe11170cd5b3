"""This package says what a fit shows, and how far that can be trusted. It takes arrays and a runner, and no folder.

Start with `verdict.py`, and then `analysis.py`, the interface of all that can be added to a finished fit.
"""
