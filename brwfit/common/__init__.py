"""Errors, files, settings and compilation, shared by every other package."""
