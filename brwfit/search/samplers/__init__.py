"""These Optuna samplers propose each batch of trials.

Start with `proposer.py`. brwfit's own two samplers share `centred.py`.
"""
