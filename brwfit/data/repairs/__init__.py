"""Repairs are what a user mended by hand. They lie beside the images, which are never changed.

`saved.py` has their file. `specimens.py` applies them as a dataset is loaded, and `strokes.py` once a film is
segmented. A draft (`draft.py`, `plate_draft.py`, `film_draft.py`) is a specimen that is being mended, and
`session.py` goes through the drafts of a dataset. None of this needs napari.
"""
