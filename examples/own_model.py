"""Fit a model of your own to synthetic colonies, and check that its two parameters are recovered."""

import numpy as np

import brwfit


def grow(values, rng):
    """A disc whose rim rises into lobes of random heights."""
    y, x = np.ogrid[-64:65, -64:65]
    angle, lobes = np.arctan2(y, x), np.arange(2, 25)[:, None, None]
    heights = np.exp(-(((lobes - values["lobes"]) / 2) ** 2)) * rng.standard_normal(lobes.shape)
    rim = (heights * np.cos(lobes * angle + rng.uniform(0, 2 * np.pi, lobes.shape))).sum(axis=0)
    return np.hypot(x, y) < 40 * (1 + 0.55 * np.tanh(values["roughness"] * rim))


model = brwfit.Model("lobed", grow, {"roughness": brwfit.Range(0.05, 1, log=True), "lobes": brwfit.Range(4, 20)})

if __name__ == "__main__":
    truth = {"roughness": 0.3, "lobes": 9}
    synthetic_plates = [model.simulate(truth, seed) for seed in range(6)]
    fit = brwfit.fit(synthetic_plates, models=model, trials=96, frame=96, out="results/own-model")
    posterior = fit.posterior(simulations=1200)
    print(fit.verdict)
    for name, (low, high) in posterior.intervals.items():
        print(f"{name}: true {truth[name]}, 90% interval {low:.3g} to {high:.3g}")
        assert low <= truth[name] <= high
