"""The dashboard labels a study with the name of its objective, and with a note."""

import warnings

import optuna
from optuna.exceptions import ExperimentalWarning
from optuna.storages import BaseStorage

OBJECTIVE = "distance"
NOTE = """\
# The {model} model, fitted by brwfit{synthetic}

**The score is a distance: lower is better.** A trial grows {runs} colonies and measures them as yours were
measured. {score}
A colony that overgrows or never starts scores 30.

The attributes `distance.*` give the score by family of observables. Each trial that set a record has a picture
of one of its colonies beside the first observed colony.

**The best trial is partly luck.** The fit in `best.toml` rests on many more runs, and its score
in `report.html` comes from new runs. Of any weights, only the ratios matter.
"""
# The dashboard keeps a short note in these attributes. Its own `save_note` takes most of a second to import.
_NOTE_VERSION, _NOTE_TEXT = "dashboard:note_ver", "dashboard:note_str:0"


def label_study(study: optuna.Study, storage: BaseStorage, note: str) -> None:
    """Name the objective, and write the note unless there is one."""
    name_objective(study)
    study_id = storage.get_study_id_from_name(study.study_name)
    stored = storage.get_study_system_attrs(study_id)
    if not stored.get(_NOTE_TEXT):
        storage.set_study_system_attr(study_id, _NOTE_VERSION, stored.get(_NOTE_VERSION, 0) + 1)
        storage.set_study_system_attr(study_id, _NOTE_TEXT, note)


def name_objective(study: optuna.Study) -> None:
    if not study.metric_names and len(study.directions) == 1:
        with warnings.catch_warnings(action="ignore", category=ExperimentalWarning):
            study.set_metric_names([OBJECTIVE])
