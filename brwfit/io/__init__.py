"""Reading files into arrays and records. Nothing here looks for a colony.

There is a folder for each kind of file: `images/`, `video/`, `tables/` and `trees/`.
"""
