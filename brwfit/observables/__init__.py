"""The numbers that describe a colony.

Start with `declare.py`, the registry. `shape/` measures a mask, and `tree/` a timed tree.
"""
