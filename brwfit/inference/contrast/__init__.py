"""Whether conditions differ, and which parameters explain that.

Start with `effects.py`, which needs only measurements. `explanations.py` adds the fit of the reference.
"""
