"""Comparing colonies by how they grew, from series of images or from lineages.

Start with `assay.py`.
"""
