"""TIFF as microscopes, scanners and ImageJ write it, with its positions, times and scale.

Start with `recording.py`, the one description into which every kind of metadata is read, and then `pages.py`.
"""
