"""This package writes the report with its charts and tables, and serves the dashboard.

Start with `page.py`, which fills `templates/`.
"""
