"""Turning pixels into masks and trees, and simulated colonies into pixels.

Start with `digitize.py`. It sends a photograph to `photo/` and a ready mask to `mask/`. `film/` joins the masks of one
colony over time, and `tracing/` reads its tree. `frame.py` brings real and simulated colonies to one size.
"""
