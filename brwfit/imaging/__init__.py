"""This package turns pixels into masks and trees, and simulated colonies into pixels.

Start with `digitize.py`. It chooses a channel (`channels.py`), and `finding.py` then sends a photograph to `photo/`
and a ready mask to `mask/`. Both give a `Segmentation`, and both tell rims and panels from colonies by `shapes.py`.
`film/` joins the masks of one colony over time, and `tracing/` reads its tree. `drawing.py` draws a simulated colony,
and `frame.py` brings real and simulated colonies to one size.
"""
