"""The masks of one colony over time.

Start with `series.py`, which holds them as the time at which each pixel became colony.
The modules `mask_*.py` join ready masks; `data/mask_series.py` lists their steps in order.
"""
