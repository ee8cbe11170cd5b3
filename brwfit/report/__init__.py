"""The report, its charts and tables, and the dashboard.

Start with `page.py`, which fills `templates/`.
"""
