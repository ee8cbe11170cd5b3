"""Optuna samplers, which propose each batch of trials.

Start with `proposer.py`. brwfit's own two samplers share `centred.py`.
"""
