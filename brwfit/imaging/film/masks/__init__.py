"""Joining the ready masks of a series, so that each frame is evidence about every other.

Start with `stack.py`, and then `votes.py`.
"""
