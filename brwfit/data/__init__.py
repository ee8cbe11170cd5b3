"""What the user names, as a `Dataset` of `Specimen`s.

Start with `dataset.py`, the one loader of every command. `observations.py` has the record of a measured colony.
"""
