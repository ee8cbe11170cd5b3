"""The search space, the samplers, their evaluation in parallel, and the study folder."""
