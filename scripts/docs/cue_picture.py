"""Draw the picture of docs/how-to/find-cues.md, from synthetic colonies that avoid trail.

python -m scripts.docs.cue_picture
"""

from brwfit.report.cues.figures import cue_figures
from brwfit.report.cues.text import Wording
from scripts.docs.pictures import PICTURES, save_figure
from scripts.verification.cues import steering_in, study_of


def main() -> None:
    wording = Wording(steering_in(study_of("trail", seed=1, study=0, cache=None)["lineages"]))
    figure = cue_figures(wording)["cues-turn"]
    figure.axes[0].legend(frameon=False, loc="upper right", title="synthetic colonies")
    save_figure(figure, PICTURES / "cues.png")
    print(*wording.headlines(), sep="\n")


if __name__ == "__main__":
    main()
