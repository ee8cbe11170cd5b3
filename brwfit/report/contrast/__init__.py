"""What the report shows of a contrast.

Start with `page.py`.
"""
