"""The observables of a timed tree.

Start with `growth.py`, which divides a tree into branches and reads its growth rules.
"""
