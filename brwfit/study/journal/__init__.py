"""The Optuna journal is the record of a study's trials, and what the dashboard shows.

Start with `recorder.py`.
"""
