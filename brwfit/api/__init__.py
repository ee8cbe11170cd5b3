"""This package has the public functions and classes, which the commands call too.

Start with `fitting.py`. `brwfit/__init__.py` lists the public names.
"""
