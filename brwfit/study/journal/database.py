"""The trials can be copied to any database that Optuna can use.

The folder's journal stays the record, so a study never needs its database, and the URL is never stored.
"""

import re
import zlib
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from urllib.parse import unquote

import optuna
import sqlalchemy
from filelock import FileLock, Timeout
from optuna.trial import FrozenTrial
from sqlalchemy.exc import SQLAlchemyError

from brwfit.common.errors import InputError, missing_extra
from brwfit.study.journal.labels import label_study

# Another search may be copying a whole study into the same file.
LOCK_SECONDS = 300
_POSTGRES_LOCK_KEY = zlib.crc32(b"brwfit")
_PASSWORDS = re.compile(r"://[^:/@]*:(.*)@|(?:password|passwd|pwd)=([^&;]*)", re.IGNORECASE)


class Database:
    """Searches that share an SQLite or PostgreSQL database take turns to create its tables and to add trials."""

    def __init__(self, url: str) -> None:
        self._secrets = _secrets_in(url)
        self._studies: dict[str, optuna.Study] = {}
        # SQLAlchemy's default driver for PostgreSQL differs between its versions.
        self._url = re.sub(r"^postgres(ql)?://", "postgresql+psycopg://", url)
        with self._reporting(), _exclusive(self._url):
            self._storage = optuna.storages.RDBStorage(self._url)

    def catch_up(self, name: str, trials: list[FrozenTrial], note: str) -> None:
        """Add the trials that the database's study of this name lacks."""
        with self._reporting(), _exclusive(self._url):
            if name not in self._studies:
                self._studies[name] = self._open_study(name, note)
            study = self._studies[name]
            # Counted each time, because the same search in another folder adds the same trials.
            present = len(study.get_trials(deepcopy=False))
            study.add_trials(trials[present:])

    def _open_study(self, name: str, note: str) -> optuna.Study:
        study = optuna.create_study(study_name=name, storage=self._storage, load_if_exists=True)
        label_study(study, self._storage, note)
        return study

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        """Report a failure in one line, with no password in it."""
        try:
            yield
        except InputError:
            raise
        except (SQLAlchemyError, ImportError, ValueError, RuntimeError, optuna.exceptions.OptunaError) as error:
            cause = str(error.__cause__ or error).partition("\n")[0]
            if "psycopg'" in cause:
                raise missing_extra("PostgreSQL", "postgres") from None
            for secret in self._secrets:
                cause = cause.replace(secret, "***")
            raise InputError(f"--storage failed ({cause}); check the URL and the server, then run this again") from None


def _secrets_in(url: str) -> list[str]:
    passwords = [password for match in _PASSWORDS.finditer(url) for password in match.groups() if password]
    # An unescaped @ makes part of the password look like the host, so its parts are hidden too.
    return [part for password in passwords for part in (password, unquote(password), *password.split("@")) if part]


def _exclusive(url: str) -> AbstractContextManager[None]:
    """Return a lock among searches. Optuna looks for its tables and then creates them, in two transactions."""
    parts = sqlalchemy.make_url(url)
    if parts.get_backend_name() == "postgresql":
        return _advisory_lock(parts)
    if parts.get_backend_name() == "sqlite" and parts.database not in (None, "", ":memory:"):
        name = str(parts.database)
        return _file_lock(Path(name.removeprefix("file:") if "uri" in parts.query else name))
    return nullcontext()


@contextmanager
def _file_lock(database: Path) -> Iterator[None]:
    if not database.parent.is_dir():
        raise InputError(f"--storage names a file in {database.parent}, which is no folder; create it first")
    path = Path(f"{database.resolve()}.lock")
    try:
        with FileLock(path, timeout=LOCK_SECONDS):
            yield
    except Timeout:
        raise InputError(f"{database} is held by another search; wait for it, or if none runs, delete {path}") from None


@contextmanager
def _advisory_lock(url: sqlalchemy.URL) -> Iterator[None]:
    """Hold a PostgreSQL advisory lock, which is released when the transaction ends, even by a kill."""
    with sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool).begin() as connection:
        connection.execute(sqlalchemy.select(sqlalchemy.func.pg_advisory_xact_lock(_POSTGRES_LOCK_KEY)))
        yield
