"""This package writes the report of a contrast.

Start with `page.py`.
"""
