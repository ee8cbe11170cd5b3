"""What steers a tip: what tips did in single steps is regressed on what they met, as in step-selection analysis.

Start with `questions.py`, which asks every question. `signals.py` has the cues, `behaviours.py` what is regressed on
them, and `tracks.py` the steps that can be trusted. `design.py` makes columns of these, `answers.py` says which go into
each regression, and `regression.py` and `slopes.py` have the statistics. No model of growth is involved.
"""
