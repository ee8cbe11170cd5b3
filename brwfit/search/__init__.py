"""This package searches for a model's parameters. It knows no model by name, and no folder.

Start with `model_search.py`. It asks `samplers/` for points of a `Space`, and has a `Runner` grow them.
"""
