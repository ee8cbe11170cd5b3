"""Add a rule to the colony model: tips circle the centre. Fit it to synthetic colonies, and ask if it matters."""

import numpy as np

import brwfit


def swirl(tips, values, rng):
    """Head at a fixed angle to the way out."""
    direction = np.arctan2(tips.xy[:, 1], tips.xy[:, 0]) + np.radians(values["angle"])
    return np.column_stack([np.cos(direction), np.sin(direction)])


rule = brwfit.Rule("swirl", swirl, {"angle": brwfit.Range(-80, 80, unit="degrees")})
model = brwfit.walk_model("swirling", rule)

if __name__ == "__main__":
    # To be quick, all else is held at plain values: nine straight tendrils from a small core.
    held = {name: entry.low for name, entry in model.ranges.items() if isinstance(entry, brwfit.Range)}
    held |= {"founders.count": 9, "founders.radius": 5, "stroke_width": 1.5, "chirality": 0, "body.taper": 0}
    held |= {"body.thickening": 0, "weights.swirl": 1, "swirl.angle": 50}
    synthetic_plates = [brwfit.render(model.simulate(held, seed), 300) for seed in range(4)]

    parameters = held | {"swirl.angle": "free", "weights.swirl": "free"}
    fit = brwfit.fit(
        synthetic_plates, models=model, parameters=parameters, trials=128, frame=96, out="results/own-rule"
    )
    findings = fit.compare(trials=32, repeats=2).to_dataframe()["finding"]
    print(f"swirl.angle: true 50, fitted {fit.params['swirl.angle']:.0f}", findings, sep="\n")
    assert 35 < fit.params["swirl.angle"] < 65
    assert findings["without swirl"] == "matters"
