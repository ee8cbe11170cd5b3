"""Loading, checking and sending a user's own models, rules and observables.

Start with `loading.py`. `checksum.py` notices an edit, and `portable.py` takes the code to the workers.
"""
