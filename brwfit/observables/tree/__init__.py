"""The observables of a timed tree.

Start with `branches.py`, which divides a tree into branches as `settings.py` says.
`rules.py` and `events.py` declare the observables, which are built from the estimators in `estimators.py`.
`reader.py` reads them for a search, and `readings.py` gives the direct readings from which a search starts.
"""
