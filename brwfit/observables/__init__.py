"""The numbers that describe a colony.

Start with `declare.py`, the registry, and `scales.py`, the scales on which its entries are compared.
`shape/` measures a mask, and `tree/` a timed tree.
"""
