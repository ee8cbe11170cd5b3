"""This package turns the files, folders and names that the user gives into a `Dataset` of `Specimen`s.

Start with `dataset.py`, the one loader of every command. `observations.py` has the record of a measured colony.
"""
