"""This assay compares colonies by their final shape, in the common frame.

Start with `assay.py`.
"""
