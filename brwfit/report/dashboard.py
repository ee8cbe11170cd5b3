"""optuna-dashboard on a study's journal. It has no login and can delete studies, so it serves this machine alone."""

from socketserver import ThreadingMixIn
from typing import Any
from wsgiref.simple_server import WSGIRequestHandler, WSGIServer, make_server

import optuna_dashboard
from optuna.artifacts import FileSystemArtifactStore
from optuna.storages.journal import JournalFileBackend, JournalFileOpenLock, JournalStorage

from brwfit.common.errors import InputError
from brwfit.study.folder import StudyFolder

HOST, USUAL_PORT = "127.0.0.1", 8080


class _Server(ThreadingMixIn, WSGIServer):
    daemon_threads = True


class _QuietHandler(WSGIRequestHandler):
    def log_message(self, format: str, *args: Any) -> None:
        pass


def dashboard_server(folder: StudyFolder, port: int | None) -> WSGIServer:
    journal = str(folder.journal)
    storage = JournalStorage(JournalFileBackend(journal, JournalFileOpenLock(journal)))
    application = optuna_dashboard.wsgi(storage, artifact_store=FileSystemArtifactStore(folder.artifacts))
    for candidate in [USUAL_PORT, 0] if port is None else [port]:
        try:
            return make_server(HOST, candidate, application, _Server, _QuietHandler)
        except OSError as error:
            cause = error.strerror
    raise InputError(f"cannot serve on port {port}: {cause}; choose another --port")
