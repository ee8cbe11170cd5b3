"""An assay says how specimens and simulated runs are compared: by their shape, or by their growth.

Start with `base.py`, which says what an `Assay` owns. `choice.py` picks one for a dataset.
"""
