"""These are the default budgets of the analyses. A command's help reads them without loading NumPy."""

COMPARE_TRIALS = 640  # The most trials of each search without a mechanism.
COMPARE_REPEATS = 3  # The searches of each such variant.
SIMPLIFY_TRIALS = 144  # The most trials for each smaller model.
TRIALS_PER_PARAMETER = 48
SIMULATIONS_PER_PARAMETER = 480  # The colonies that a posterior grows for each free parameter, up to the assay's limit.


def trials_for(parameters: int, most: int) -> int:
    """Return the trials of each fit in an analysis of a model with so many free parameters."""
    return min(TRIALS_PER_PARAMETER * max(parameters, 2), most)
