"""A film of photographs is segmented as a whole, so that each frame is evidence about every other.

The steps are `alignment.py`, `light.py`, `gain.py`, `start.py`, `descent.py` and `dating.py`. `colony.py` joins the
last four, and `checks.py` doubts the result. They take and give arrays: `data/frames/photo_series.py` reads the
frames and calls them.
"""
