"""The branching random walk, grown a generation at a time.

Start with `engine.py`, whose loop calls the other modules in turn.
"""
