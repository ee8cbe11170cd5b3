"""What the dashboard, other programs and other processors may do to a study."""

import errno
import json
import socket
import threading
from dataclasses import replace
from http.client import HTTPConnection

import numpy as np
import optuna
import pytest
from optuna.storages.journal import JournalFileBackend, JournalStorage

from brwfit.report.dashboard import dashboard_server
from brwfit.search.method import Method
from brwfit.search.model_search import ModelSearch
from brwfit.search.response.kernel_ridge import KernelRidge
from brwfit.search.workers.pool import Pool
from brwfit.study.folder import StudyFolder
from brwfit.study.journal.trials import Journal
from brwfit.study.study import Study
from small_studies import SMALL, results, stored_trials


def plain_storage(folder):
    return JournalStorage(JournalFileBackend(str(folder / "journal.log")))


def ask_dashboard(folder, *requests):
    answers = []
    with dashboard_server(StudyFolder(folder), 0) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        for method, path, body in requests:
            connection = HTTPConnection(*server.server_address)
            connection.request(method, path, json.dumps(body), {"Content-Type": "application/json"})
            response = connection.getresponse()
            answers.append((response.status, response.read().decode()))
        server.shutdown()
    return answers


def test_the_dashboard_shows_the_note_that_a_search_wrote(study):
    note = json.loads(ask_dashboard(study, ("GET", "/api/studies/0", None))[0][1])["note"]
    assert note["body"].startswith("# The paper model, fitted by brwfit")
    assert note["body"].endswith("only the ratios matter.\n")


def test_the_dashboard_keeps_notes_and_changes_nothing_else(study):
    with (study / "journal.log").open("ab") as file:
        file.write(b'{"op_code":4,"worker')
    before = (study / "journal.log").read_bytes(), sorted((study / "artifacts").iterdir())
    answers = ask_dashboard(
        study,
        ("POST", "/api/studies/0/rename", {"study_name": "mine"}),
        ("DELETE", "/api/studies/1", {"remove_associated_artifacts": True}),
        ("POST", "/api/studies", {"study_name": "new", "directions": ["minimize"]}),
        ("PUT", "/api/studies/0/note", {"body": "Plate 3 was cracked.", "version": 2}),
    )
    assert [status for status, _ in answers] == [403, 403, 403, 204]
    assert ((study / "journal.log").read_bytes(), sorted((study / "artifacts").iterdir())) == before
    shown = json.loads(ask_dashboard(study, ("GET", "/api/studies/0", None))[0][1])
    assert shown["note"]["body"] == "Plate 3 was cracked."
    assert shown["objective_names"] == ["distance"]


def test_the_dashboard_binds_its_port_exclusively_where_windows_offers_that(study, monkeypatch):
    options = []
    monkeypatch.setattr(socket, "SO_EXCLUSIVEADDRUSE", -5, raising=False)
    monkeypatch.setattr(socket.socket, "setsockopt", lambda self, level, option, value: options.append(option))
    dashboard_server(StudyFolder(study), 0).server_close()
    assert options == [socket.SO_EXCLUSIVEADDRUSE]


@pytest.mark.parametrize("fate", ["renamed", "deleted", "renamed and begun again", "swapped"])
@pytest.mark.slow
def test_a_study_that_optuna_renamed_or_deleted_comes_back(cli, study, finished, fate):
    storage = plain_storage(study)
    trials = {name: optuna.load_study(study_name=name, storage=storage).trials for name in ("paper", "colony")}

    def rename(old, new, count=None):
        optuna.delete_study(study_name=old, storage=storage)
        if new:
            optuna.create_study(study_name=new, storage=storage).add_trials(trials[old][:count])

    if fate == "swapped":
        rename("paper", "other")
        rename("colony", "paper")
    else:
        rename("colony", {"renamed": "mine", "deleted": None}.get(fate, "colony"), 8 if "begun" in fate else None)
    assert cli("report", study).status == 0
    assert "Going on from 80 stored" in cli("search", "--out", study, "--jobs", 1, "--timeout", 0.001).err
    assert results(study) == results(finished)
    assert len(optuna.load_study(study_name="colony", storage=plain_storage(study)).trials) == 64


def test_a_note_that_was_appended_to_a_torn_line_is_kept(cli, study, finished):
    with (study / "journal.log").open("ab") as file:
        file.write(b'{"op_code":4,"wor{"op_code":2,"worker_id":"x","study_id":0,"user_attr":{"note":"mine"}}\n')
    assert cli("search", "--out", study, "--jobs", 1).status == 0
    assert results(study) == results(finished)
    assert optuna.load_study(study_name="paper", storage=plain_storage(study)).user_attrs == {"note": "mine"}


@pytest.mark.slow
def test_results_are_not_replaced_by_those_of_fewer_trials(cli, study, finished):
    (study / "journal.log").unlink()
    assert "so they are kept" in cli("search", "--out", study, "--jobs", 1, "--timeout", 0.001).err
    assert results(study) == results(finished)
    assert cli(*SMALL, "--out", study, "--jobs", 1, "--trials", 8).status == 0
    assert stored_trials(study) == 80


def test_a_processor_that_rounds_differently_goes_on_from_the_same_place(study, monkeypatch):
    folder, exact = StudyFolder(study), KernelRidge.fit
    stored = Journal(folder).trials("colony")

    def drift_of(trials):
        # Stands in for other rounding, and is coarse so that two moves are enough to lead a replay astray.
        rng, sizes = np.random.default_rng(0), iter([0.3, 0.3])  # The first move's calls; the last move is exact.

        def fit(self, outputs, ridge):
            return exact(self, outputs + next(sizes, 0) * rng.standard_normal(outputs.shape), ridge)

        monkeypatch.setattr(KernelRidge, "fit", fit)
        with Pool(1) as pool:
            batch = Study(folder).search("colony", pool, trials[:56]).next_batch(64)
        return np.mean([np.abs(trial.point - first.point) for trial, first in zip(batch, stored[56:], strict=True)])

    assert drift_of(stored) == 0
    # A released study had one batch in flight and stored no state, so it can only be put back on its stored values.
    monkeypatch.setattr(Method, "batches_in_flight", lambda self, sampler: 1)
    monkeypatch.setattr(KernelRidge, "fit", exact)
    with Pool(1) as pool:
        search = Study(folder).search("colony", pool)
        while search.next_batch(64):
            stored = search.trials
    as_released = [replace(trial, point=None, sampler_state=None) for trial in stored]
    put_back = drift_of(as_released)
    monkeypatch.setattr(ModelSearch, "_as_run", lambda self, trial, proposed: replace(trial, point=proposed))
    assert put_back < 0.75 * drift_of(as_released)


def test_a_lock_left_where_there_is_no_flock_is_named(cli, study, monkeypatch):
    fcntl = pytest.importorskip("fcntl")

    def unsupported(*arguments):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(fcntl, "flock", unsupported)
    (study / ".lock").write_text("4242\nanother-node\n")
    assert f"delete {study / '.lock'}" in cli("report", study).err
    (study / ".lock").unlink()
    assert cli("report", study).status == 0
