"""This package runs tasks in local processes, or on a Dask cluster.

Start with `pool.py`.
"""
