"""A copy of the trials in any database that Optuna can use.

The folder's journal stays the record, so a study never needs its database, and the URL is never stored.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from urllib.parse import unquote

import optuna
from optuna.trial import FrozenTrial
from sqlalchemy.exc import SQLAlchemyError

from brwfit.common.errors import InputError, missing_extra

_PASSWORDS = re.compile(r"://[^:/@]*:(.*)@|(?:password|passwd|pwd)=([^&;]*)", re.IGNORECASE)


class Database:
    def __init__(self, url: str) -> None:
        found = [secret for match in _PASSWORDS.finditer(url) for secret in match.groups() if secret]
        # An unescaped @ makes part of the password look like the host, so its parts are hidden too.
        self._secrets = [part for secret in found for part in (secret, unquote(secret), *secret.split("@")) if part]
        self._studies: dict[str, tuple[optuna.Study, int]] = {}
        # SQLAlchemy's default driver for PostgreSQL differs between its versions.
        url = re.sub(r"^postgres(ql)?://", "postgresql+psycopg://", url)
        with self._reporting():
            self._storage = optuna.storages.RDBStorage(url)

    def catch_up(self, name: str, trials: list[FrozenTrial], note: str) -> None:
        """Add the trials that the database's study of this name lacks."""
        from optuna_dashboard import get_note, save_note

        with self._reporting():
            if name not in self._studies:
                study = optuna.create_study(study_name=name, storage=self._storage, load_if_exists=True)
                if not get_note(study):
                    save_note(study, note)
                self._studies[name] = study, len(study.get_trials(deepcopy=False))
            study, present = self._studies[name]
            study.add_trials(trials[present:])
            self._studies[name] = study, max(present, len(trials))

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except (SQLAlchemyError, ImportError, ValueError, RuntimeError, optuna.exceptions.OptunaError) as error:
            cause = str(error.__cause__ or error).partition("\n")[0]
            if "psycopg'" in cause:
                raise missing_extra("PostgreSQL", "postgres") from None
            for secret in self._secrets:
                cause = cause.replace(secret, "***")
            raise InputError(f"--storage failed ({cause}); check the URL and the server, then run this again") from None
