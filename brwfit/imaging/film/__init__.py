"""The masks of one colony over time.

Start with `series.py`, which holds them as the time at which each pixel became colony.
`photos/` makes one from photographs, `masks/` from ready masks, and `recording.py` from a simulated tree.
"""
