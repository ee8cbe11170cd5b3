"""The observables of a timed tree.

Start with `branches.py`, which divides a tree into branches as `settings.py` says.
`rules.py`, `events.py` and `choices.py` declare the observables, with the estimators in `estimators.py`.
`steps.py` and `forks.py` cut a tree into single steps, and `steering.py` regresses those on what they met.
`reader.py` reads them for a search, and `readings.py` gives the direct readings from which a search starts.
"""
