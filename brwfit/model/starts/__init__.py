"""Where a search of the colony model begins, from a rough reading of the targets.

`shape.py` serves single images. `growth.py` serves timed targets, and also lays out the search's ranges.
"""
