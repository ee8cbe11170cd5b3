"""The simulator, which turns parameters into a colony.

Start with `params.py` for what can be set, and `interface.py` for `Model`, through which all else knows a simulator.
`walk/` grows the tree, and `body.py` gives it its width.
"""
