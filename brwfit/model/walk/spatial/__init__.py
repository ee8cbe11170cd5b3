"""Finding the points near a point without comparing all pairs.

Start with `cells.py`, on whose grid the other modules work.
"""
