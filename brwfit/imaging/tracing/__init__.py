"""The timed tree of a colony, read from its frames.

The colony is thinned in order of time (`forward_thinning`), and its skeleton is cut into segments between junctions
(`segments`). Their ends are paired where one tip ran on through a junction, and each segment is given the one that it
grew from (`linking`), by the colony's own `habits` and without `redating` old trail. Chains of segments are branches,
and the frame in which each of their pixels arrived gives the times along them (`timing`). `checking` compares the
finished tree with the frames.
"""

from brwfit.imaging.tracing.checking import doubts
from brwfit.imaging.tracing.tree import trace_series

__all__ = ["doubts", "trace_series"]
