"""Finding the colonies in an image that is a mask or a label image already.

Start with `colonies.py`. It removes the page or dish round a colony, and then the marks that were printed beside it.
"""
