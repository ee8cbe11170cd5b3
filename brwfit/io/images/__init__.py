"""Image files as pixels at their own depth.

Start with `reading.py`, which gives a `Picture`.
"""
