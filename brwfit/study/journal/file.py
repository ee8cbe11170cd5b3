"""Optuna's journal is a file with one record a line. This module mends what kills and other programs do to it."""

import json
import os
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from enum import IntEnum
from pathlib import Path
from typing import Any

from brwfit.common.errors import InputError
from brwfit.common.files import write_atomic

Record = dict[str, Any]
_RECORD_START = b'{"op_code"'
_MINIMISE = 1


class Operation(IntEnum):
    """These are Optuna's codes for operations, which its file format fixes."""

    CREATE_STUDY = 0
    DELETE_STUDY = 1
    CREATE_TRIAL = 4


def read_records(path: Path, offset: int = 0) -> tuple[list[Record], int]:
    """Read the whole lines from byte `offset` on, and return the offset after them. Half a line is left."""
    if not path.exists():
        return [], offset
    with path.open("rb") as file:
        file.seek(offset)
        content = file.read()
    whole = content[: content.rfind(b"\n") + 1]
    try:
        return [json.loads(_untorn(line)) for line in whole.splitlines()], offset + len(whole)
    except ValueError:
        raise InputError(f"{path} is damaged; restore it from a copy, or search again with a new --out") from None


def append_records(path: Path, records: Iterable[Record]) -> None:
    text = "".join(json.dumps(record, separators=(",", ":")) + "\n" for record in records)
    with path.open("ab") as file:
        file.write(text.encode())
        file.flush()
        os.fsync(file.fileno())


def repair(path: Path) -> None:
    """Remove what a kill can leave: Optuna's lock file, and half a line. Only the folder's holder may do this."""
    Path(f"{path}.lock").unlink(missing_ok=True)
    content = path.read_bytes() if path.exists() else b""
    mended = b"".join(_untorn(line) + b"\n" for line in content.split(b"\n")[:-1])
    if not content.startswith(mended):
        write_atomic(path, mended)
    elif len(mended) < len(content):
        os.truncate(path, len(mended))


def _untorn(line: bytes) -> bytes:
    """Return a line's last record. Another program may have appended a whole record to half a line."""
    return line[max(line.rfind(_RECORD_START), 0) :]


@dataclass
class _StudyHistory:
    name: str
    trials: list[Record] = field(default_factory=list)
    deleted: bool = False


def restoring(records: list[Record], name: str, parameters: Collection[str]) -> Iterator[Record]:
    """Yield the records that bring back the study of this name and these parameters, if it was deleted or renamed.

    Optuna renames a study by copying and deleting it. A journal only ever grows, so the trials are still there.
    """
    studies = _histories(records)
    namesakes = [study for study in studies if study.name == name]
    own = [
        study for study in namesakes if not study.trials or set(study.trials[0].get("params", ())) == set(parameters)
    ]
    longest = max(own, key=lambda study: (len(study.trials), not study.deleted), default=None)
    if longest is None or not longest.deleted:
        return
    for number, study in enumerate(studies):
        if study.name == name and not study.deleted:
            yield {"op_code": Operation.DELETE_STUDY, "worker_id": "brwfit", "study_id": number}
    yield {"op_code": Operation.CREATE_STUDY, "worker_id": "brwfit", "study_name": name, "directions": [_MINIMISE]}
    yield from (trial | {"study_id": len(studies)} for trial in longest.trials)


def _histories(records: list[Record]) -> list[_StudyHistory]:
    """Return every study that the journal ever had, by Optuna's number for it."""
    studies: list[_StudyHistory] = []
    for record in records:
        operation = record["op_code"]
        if operation == Operation.CREATE_STUDY:
            if all(study.deleted or study.name != record["study_name"] for study in studies):
                studies.append(_StudyHistory(record["study_name"]))
        elif operation == Operation.DELETE_STUDY and record["study_id"] < len(studies):
            studies[record["study_id"]].deleted = True
        elif operation == Operation.CREATE_TRIAL and record["study_id"] < len(studies):
            studies[record["study_id"]].trials.append(record)
    return studies
