"""The commands, one module for each. They import late, so that --help loads no NumPy.

Start with `main.py`.
"""
