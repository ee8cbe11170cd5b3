"""CSV files and workbooks as people and spreadsheets save them.

Start with `reading.py`. `time_columns.py` reads the times of rows, and `naming.py` their colonies and conditions.
"""
