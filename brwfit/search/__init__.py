"""The search space, the samplers, and their evaluation in parallel. It knows no model by name, and no folder."""
