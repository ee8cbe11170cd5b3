"""This package finds the colonies in an image that is already a mask or a label image.

Start with `colonies.py`. It removes the page or dish round a colony (`page_and_dish.py`), and then the marks that were
printed beside it (`marks.py`). `binary.py`, `labels.py` and `transparency.py` each recognize one kind of such image.
"""
