"""The frames of a video or an animated GIF, one at a time and by number.

Start with `cursor.py`, which keeps a decoder open between reads. `io/images/reading.py` gives each frame as a page.
"""
