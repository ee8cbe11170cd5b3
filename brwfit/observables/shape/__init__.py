"""The observables of a mask.

Start with `geometry.py`, whose `Shape` every observable is given. `fitting.py` lays them out as the vector of a fit.
"""
