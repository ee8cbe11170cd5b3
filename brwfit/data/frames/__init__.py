"""Reading the frames of a specimen into a `Series`, with its warnings and doubts.

Start with `series.py`. It sends photographs to `photo_series.py`, and ready masks to `mask_series.py`.
"""
