"""The dashboard labels a study with the name of its objective, and with a note."""

import warnings

import optuna
from optuna.exceptions import ExperimentalWarning

OBJECTIVE = "distance"
NOTE = """\
# The {model} model, fitted by brwfit{synthetic}

**The score is a distance: lower is better.** A trial grows {runs} colonies and measures them as the targets were
measured. {score}
A colony that overgrows or never starts scores 30.

The attributes `distance.*` give the score by family of observables. Each trial that set a record has a picture
of one of its colonies beside the first target.

**The best trial is partly luck.** The fit in `best.toml` rests on many more runs, and its score
in `report.html` comes from fresh seeds. Of any weights, only the ratios matter.
"""


def label_study(study: optuna.Study, note: str) -> None:
    """Name the objective, and write the note unless there is one."""
    from optuna_dashboard import get_note, save_note

    name_objective(study)
    if not get_note(study):
        save_note(study, note)


def name_objective(study: optuna.Study) -> None:
    if not study.metric_names and len(study.directions) == 1:
        with warnings.catch_warnings(action="ignore", category=ExperimentalWarning):
            study.set_metric_names([OBJECTIVE])
