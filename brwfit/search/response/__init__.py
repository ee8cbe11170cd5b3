"""A response model gives the observables as a function of the parameters.

Start with `base.py`, the interface, which says when each kind is used.
"""
