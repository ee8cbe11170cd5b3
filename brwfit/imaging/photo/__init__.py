"""This package finds the colony in a photograph.

Start with `segment.py`, which runs four steps.

1. `survey.py` looks at a small copy. It finds the dish (`dish.py`, `square_dish.py`), the agar's brightness
   (`background.py`) and the patch that is the colony (`patches.py`). `each_colony.py` and `touching.py` do so for
   several colonies.
2. `detail.py` returns to full size and thresholds the colony (`outline.py`), without the labels (`lettering.py`) and
   the objects at the field's edge (`edge_objects.py`) that touch it.
3. `lighting.py` evens out shadows and glare where there are any, and the first two steps are repeated.
4. `faint_branches.py` adds the thin lines that the threshold missed.

A plane is one channel, as a 2-D array. The field is the part of it where a colony may lie, such as the agar.
"""
