"""This package shows photographs of plates side by side, at one scale.

Start with `strip.py`.
"""
