"""Finding the colony in a photograph.

Start with `segment.py`. It takes a first look at a small copy (`survey.py`), and then
traces the outline (`outline.py`).
"""
