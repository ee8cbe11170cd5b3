"""Mask to numbers, and the distance between two sets of them."""
