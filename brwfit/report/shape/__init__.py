"""This package has what the report shows of single images.

Start with `presentation.py`.
"""
