"""The growth rules of the typical colony of the targets' kind, each with a 90% interval.

Start with `intervals`, which has the method. `readings` gathers what it needs, and `estimates` gives the results.
"""

from brwfit.inference.growth.analysis import EstimateGrowth
from brwfit.inference.growth.estimates import GrowthEstimate

__all__ = ["EstimateGrowth", "GrowthEstimate"]
