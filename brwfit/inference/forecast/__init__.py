"""A forecast grows each real colony on with the fitted model. Start with `analysis`.

`state` reads the tips from which the runs start. `calibration` tries the forecast on simulated colonies, which corrects
it and gives its band. `maps` says where the colony will probably be.
"""

from brwfit.inference.forecast.analysis import MakeForecast
from brwfit.inference.forecast.results import Forecast, ForecastSize

__all__ = ["Forecast", "ForecastSize", "MakeForecast"]
