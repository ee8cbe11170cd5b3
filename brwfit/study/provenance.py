"""A study records how it began, and so knows whether a later command may go on with it."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import Field

from brwfit.common.settings import Settings, flatten
from brwfit.common.user_code.checksum import source_checksum
from brwfit.data.specimen import Identity
from brwfit.model.built_in import BUILT_IN
from brwfit.model.interface import Model
from brwfit.model.params import FIELDS
from brwfit.model.starts.growth import TimedSpace
from brwfit.model.walks import WalkModel
from brwfit.observables.sets import ObservableRecord
from brwfit.observables.shape.fitting import FIRST_RELEASED, OBSERVABLES_VERSION, USUAL
from brwfit.search.method import FIRST_VERSION, VERSION, Method
from brwfit.search.response.emulator import bundled
from brwfit.study.parameters import Entries, written
from brwfit.study.settings import FORMAT_VERSION, StudySettings

_FINGERPRINT_DIGITS = 6
_MAY_CHANGE = ("targets", "trials", "digitize", "forecast")  # The targets and their options are compared by content.


class ModelRecord(Settings):
    """This is all that a study keeps of a model. It is never code.

    Attributes
    ----------
    checksum : str or None
        Of the source of a user's model. None for a built-in one.
    ranges : dict
        The model's own ranges and fixed values when the study began, before the study file changed any.
    meanings, units : dict of str
        Of the parameters that the study names.
    timed_ranges, start : dict or None
        What took the place of `ranges` to suit timed targets, and where the search of those begins.
    set_up : dict or None
        What was added to `ranges` to give the model the targets' dish.
    method_version, emulator : int, and str or None
        How it is searched. See `search/method.py`.
    """

    checksum: str | None = None
    ranges: dict[str, Any]
    meanings: dict[str, str]
    units: dict[str, str]
    timed_ranges: dict[str, Any] | None = None
    start: dict[str, float] | None = None
    set_up: dict[str, Any] | None = None
    method_version: int = Field(default=FIRST_VERSION, ge=FIRST_VERSION, le=VERSION)
    emulator: str | None = None

    @classmethod
    def of(
        cls,
        model: Model,
        names: Sequence[str],
        checksum: str | None,
        timed: TimedSpace | None = None,
        set_up: Entries | None = None,
    ) -> "ModelRecord":
        """Record a model. `names` are the parameters that the study fixes or frees."""
        parameters = {name: parameter for name, parameter in model.parameters.items() if name in names}
        return cls(
            checksum=checksum,
            ranges=written({name: entry for name, entry in model.ranges.items() if name in names}),
            meanings={name: parameter.meaning for name, parameter in parameters.items()},
            units={name: parameter.unit for name, parameter in parameters.items()},
            timed_ranges=written(timed.fixed | timed.ranges) if timed else None,
            start=timed.start if timed else None,
            set_up=written(set_up) if set_up else None,
        )

    def searched_with(self, emulator: str | None) -> "ModelRecord":
        """Return the record of a new study, with this release's method and the name of its emulator."""
        return self.model_copy(update={"method_version": VERSION, "emulator": emulator})

    @property
    def method(self) -> Method:
        return Method(self.method_version, bundled(self.emulator) if self.emulator else None)

    @property
    def usual_entries(self) -> dict[str, Any]:
        """Return what the study searches and holds, but for what its study file changes."""
        return (self.timed_ranges or self.ranges) | (self.set_up or {})

    def changed_range(self, model: Model) -> str | None:
        """Say how the user has since changed this model's ranges. What a release changed in the walks passes."""
        now = written(model.ranges)
        for name in dict.fromkeys([*self.ranges, *now]):
            is_built_in = isinstance(model, WalkModel) and name in FIELDS
            if now.get(name) != self.ranges.get(name) and not is_built_in:
                return f"'{model.name}' has {name} = {self.ranges.get(name, 'unset')}, not {now.get(name, 'unset')}"
        return None


class Provenance(Settings):
    """This is the content of provenance.json. `warnings` are those given while the targets were read."""

    format_version: int = FORMAT_VERSION
    observables_version: int = OBSERVABLES_VERSION
    versions: dict[str, str]
    sources: list[Identity]
    settings: dict[str, Any]
    models: dict[str, ModelRecord]
    observables: tuple[ObservableRecord, ...]
    warnings: tuple[str, ...] = ()

    @classmethod
    def read(cls, content: Mapping[str, Any], settings: StudySettings) -> "Provenance":
        """Read the file's content. Release 0.1.0 recorded no models or observables: it had the built-in ones of its
        day.
        """
        if "models" not in content:
            models = {name: ModelRecord.of(BUILT_IN[name], settings.parameters[name], None) for name in settings.models}
            # Their ranges have changed since, but the study file has them all written out.
            for name, record in models.items():
                models[name] = record.model_copy(update={"ranges": settings.parameters[name]})
            content = {**content, "models": models, "observables": USUAL.only(FIRST_RELEASED).records}
        return cls.from_dict(content)

    @property
    def fingerprint(self) -> str:
        checksums = [record.checksum for record in self.models.values() if record.checksum]
        checksums += [record.checksum for record in self.observables if record.checksum]
        return fingerprint(self.settings, self.sources, checksums)

    def difference(self, settings: StudySettings, sources: Sequence[Identity] | None) -> tuple[str, str] | None:
        """Say what this study has that these settings or targets do not, and name its kind. Trials may differ."""
        was, now = self.settings, deciding(settings)
        for name in dict.fromkeys([*was, *now]):
            if was.get(name) != now.get(name):
                return f"with {name} = {was.get(name, 'unset')}, not {now.get(name, 'unset')}", "settings"
        if sources is None:
            return None
        if len(sources) != len(self.sources):
            return f"of {len(self.sources)} targets, not {len(sources)}", "ones"
        for old, new in zip(self.sources, sources, strict=True):
            if new["credit"] and (old["name"], old.get("credit")) == (new["name"], new["credit"]):
                continue  # A bundled table gains columns with a release. The study goes on with its own copy.
            is_same = (old["sha256"], old["digitize"]) == (new["sha256"], new["digitize"])
            if not is_same and old["name"] == new["name"] and (masks := _other_masks(old, new)):
                return f"of the target {old['name']} {masks}", "targets"
            if old["sha256"] != new["sha256"]:
                return f"of the target {old['name']}, and this {new['name']} has another checksum", "targets"
            if old["digitize"] != new["digitize"]:
                return f"of the target {old['name']} digitized with {old['digitize']}, not {new['digitize']}", "options"
        return None


def _other_masks(old: Identity, new: Identity) -> str | None:
    """Say which mask a target has gained, lost or had changed, as it has after a review."""
    was, now = old.get("masks", {}), new.get("masks", {})
    if gained := [name for name, checksum in now.items() if checksum not in was.values()]:
        return f"without the mask {gained[0]} as it is now"
    lost = [name for name, checksum in was.items() if checksum not in now.values()]
    return f"with the mask {lost[0]}, which it no longer has" if lost else None


def model_checksum(model: Model) -> str | None:
    """Return the checksum of a user's model, or None for a built-in one, which goes with brwfit's version."""
    return None if model is BUILT_IN.get(model.name) else source_checksum(model.functions)


def deciding(settings: StudySettings) -> dict[str, Any]:
    """Return the settings that may not change during a study, by dotted name."""
    return flatten({name: value for name, value in settings.to_dict().items() if name not in _MAY_CHANGE})


def fingerprint(settings: Mapping[str, Any], sources: Sequence[Identity], checksums: Sequence[str]) -> str:
    """Return a short name that the same targets, settings and code always get."""
    targets = [(source["sha256"], source["digitize"]) for source in sources]
    text = json.dumps([settings, targets, *checksums], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:_FINGERPRINT_DIGITS]
