"""optuna-dashboard shows a study. It has no login, so it serves this machine alone, and cannot change a result."""

import json
import socket
from collections.abc import Iterable
from socketserver import ThreadingMixIn
from typing import Any
from wsgiref.simple_server import WSGIRequestHandler, WSGIServer, make_server
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

import optuna
import optuna_dashboard
from optuna.artifacts import FileSystemArtifactStore
from optuna.storages.journal import BaseJournalBackend, JournalStorage

from brwfit.common.errors import InputError
from brwfit.study.folder import StudyFolder
from brwfit.study.journal.file import Record, append_records, read_records, repair
from brwfit.study.journal.labels import name_objective

HOST, USUAL_PORT = "127.0.0.1", 8080
_REFUSAL = (
    "This dashboard shows a brwfit study and takes notes, but changes nothing. To rename a study, rename its folder."
)


class _Server(ThreadingMixIn, WSGIServer):
    daemon_threads = True

    def server_bind(self) -> None:
        # On Windows, which alone has this option, SO_REUSEADDR would let a busy port be bound a second time.
        if exclusive := getattr(socket, "SO_EXCLUSIVEADDRUSE", None):
            self.allow_reuse_address = False
            self.socket.setsockopt(socket.SOL_SOCKET, exclusive, 1)
        super().server_bind()


class _QuietHandler(WSGIRequestHandler):
    def log_message(self, format: str, *args: Any) -> None:
        pass


class _JournalWithNotes(BaseJournalBackend):
    """This follows the search's journal and never writes to it. The dashboard's notes have their own file."""

    def __init__(self, folder: StudyFolder) -> None:
        self._folder = folder
        self._records, self._offset = read_records(folder.journal)
        self._records += read_records(folder.notes)[0]
        self.keeps_changes = False

    def read_logs(self, log_number_from: int) -> Iterable[Record]:
        new, self._offset = read_records(self._folder.journal, self._offset)
        self._records += new
        return self._records[log_number_from:]

    def append_logs(self, logs: list[Record]) -> None:
        if self.keeps_changes:
            repair(self._folder.notes)
            append_records(self._folder.notes, logs)
        self._records += logs


def dashboard_server(folder: StudyFolder, port: int | None) -> WSGIServer:
    """Bind a server for the study's dashboard. With no `port`, it takes the usual one or a free one."""
    backend = _JournalWithNotes(folder)
    storage = JournalStorage(backend)
    for name in optuna.get_all_study_names(storage):
        name_objective(optuna.load_study(study_name=name, storage=storage))  # Release 0.1.0 did not.
    backend.keeps_changes = True
    application = optuna_dashboard.wsgi(storage, artifact_store=FileSystemArtifactStore(folder.artifacts))
    for candidate in [USUAL_PORT, 0] if port is None else [port]:
        try:
            return make_server(HOST, candidate, _only_reading_and_notes(application), _Server, _QuietHandler)
        except OSError as error:
            cause = error.strerror
    raise InputError(f"cannot serve on port {port}: {cause}; choose another --port")


def _only_reading_and_notes(application: WSGIApplication) -> WSGIApplication:
    def guarded(request: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        method = request["REQUEST_METHOD"]
        if method in ("GET", "HEAD") or (method == "PUT" and request["PATH_INFO"].endswith("/note")):
            return application(request, start_response)
        start_response("403 Forbidden", [("Content-Type", "application/json")])
        return [json.dumps({"reason": _REFUSAL}).encode()]

    return guarded
