"""This package approximates the posterior of a model's parameters.

Start with `sampling.py`, whose rounds learn the likelihood of `likelihood.py`.
"""
