"""What tips leave behind and sense later: their trails, and the nutrient that they use up.

Each module is one field, which `engine.py` updates after every generation.
"""
