"""Traced trees, as lineage tables or SWC files.

Start with `lineages.py`, which gives a `Lineage` for each colony of a file.
"""
