"""This package shows a review in napari. What can be mended, and how it is saved, is in `data/repairs/`.

`editor.py` keeps a viewer's layers and a draft in step, and needs no screen. `panel.py` adds the buttons and the
window, and `reader.py` is the plug-in's reader.
"""
