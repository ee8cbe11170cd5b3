"""Photograph to mask, colony to mask, and both into one frame."""
