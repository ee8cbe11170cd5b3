"""Each command has a module here, with `declare` for its options and `run` for its work.

They import late, so that --help loads no NumPy. Start with `main.py`.
"""
