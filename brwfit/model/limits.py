"""The limit on the number of nodes in a run, and an estimate that refuses a larger run before it starts."""

import math

from brwfit.common.errors import InputError
from brwfit.model.params import MAX_CHILDREN, Params
from brwfit.model.walk.offspring import branching_chance_at, mean_at

MAX_NODES = 20_000_000  # The most nodes that a run may hold in memory.
_REMEDY = "use fewer generations, or cull (culling.max_tips or culling.share, with keep = 'living')"


class TooManyNodes(InputError):
    """A run needs more nodes than the limit."""

    def __init__(self, size: str, limit: int = MAX_NODES) -> None:
        super().__init__(f"this run needs {size} nodes and the limit is {limit:,}; {_REMEDY}")
        self._arguments = (size, limit)

    def __reduce__(self) -> tuple[type, tuple[str, int]]:
        return TooManyNodes, self._arguments


def expected_nodes(params: Params) -> float:
    """Return the expected number of nodes in memory, or 0 if it depends on the tips' surroundings.

    Raises
    ------
    TooManyNodes
        If that number is over `MAX_NODES`.
    """
    if params.offspring.density_exponent < 0 or params.senses_trails or params.nutrient.demand or params.dish.radius:
        return 0
    culling, branching = params.culling, params.branching
    cap = math.log(culling.max_tips) if culling.max_tips else math.inf
    # Sizes are kept as logarithms, because the size of a refused run can be past any float.
    log_tips = log_total = math.log(params.founders.count)
    for t in range(params.generations):
        chance = min(1, branching_chance_at(params, t))
        growth = min(mean_at(params, t) + chance, MAX_CHILDREN) * (1 - branching.stop_chance)
        if growth == 0 or culling.share == 1:
            break
        log_tips = min(log_tips + math.log(growth * (1 - culling.share)), cap)
        log_total = max(log_total, log_tips) + math.log1p(math.exp(-abs(log_total - log_tips)))
        if params.keep == "living" and log_tips == cap:
            break  # From here on, dead lines are dropped about as fast as nodes are born.
    if log_total > math.log(MAX_NODES):
        digits = log_total / math.log(10)
        size = f"{round(math.exp(log_total)):,}" if digits < 12 else f"{10 ** (digits % 1):.1f}e{int(digits)}"
        raise TooManyNodes(f"about {size}")
    return math.exp(log_total)
