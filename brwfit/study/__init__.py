"""This package keeps the study folder: its settings, journal, results and formats.

Start with `folder.py` for what is kept where. `plan.py` checks a command, and `run.py` carries it out.
"""
