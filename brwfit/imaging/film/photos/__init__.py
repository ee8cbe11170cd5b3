"""A film of photographs is segmented as a whole, so that each frame is evidence about every other.

The steps are `alignment.py`, `light.py`, `shape.py`, `start.py`, `descent.py` and `dating.py`, and `colony.py` joins
the last four. They take and give arrays;
`brwfit/data/frames/photo_series.py` reads the frames and calls them.
"""
