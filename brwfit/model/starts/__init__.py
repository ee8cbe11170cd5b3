"""Starting values for a search of the colony model, from rough measurements of the targets.

`shape.py` serves single images. `growth.py` serves timed targets, and `bounds.py` gives the ranges of their search.
"""
