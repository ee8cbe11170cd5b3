"""This package keeps a contrast's folder, which holds an ordinary study of the reference.

Start with `run.py`.
"""
