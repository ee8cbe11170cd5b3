"""This package has what the report shows of series and lineages.

Start with `figures.py` for the pictures, and `text.py` for the words.
"""
