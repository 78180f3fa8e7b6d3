"""A folder of results: study.json lists the jobs, and jobs/ has a file for each finished one."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from nodgym import _files
from nodgym._workers import Failure
from nodgym.benchmark.plan import Job, Plan
from nodgym.learners.recipes import RECIPES

STUDY, JOB, FAILURE = ("nodgym-study", 1), ("nodgym-job", 1), ("nodgym-failure", 1)


class Occupied(ValueError):
    """The folder holds results that are not of this study."""


@dataclass(frozen=True, eq=False)
class Stored:
    study: dict[str, Any]
    finished: list[dict[str, Any]]  # in the study's order
    failures: list[dict[str, Any]]


@dataclass(frozen=True)
class Store:
    folder: Path

    def begin(self, plan: Plan) -> None:
        """Take the folder, if every result in it is one that this study would compute."""
        if not self._study.exists() and any(self.folder.glob("*.csv")):
            raise Occupied(f"{self.folder} holds other tables already: choose another --out")
        known = {job.id for job in plan.jobs}
        for path in sorted(self.folder.glob("jobs/*.json")):
            if path.stem not in known:
                difference = _difference(Job(self._read(path)["settings"]), plan)
                raise Occupied(
                    f"{self.folder} holds results of other settings ({difference}): "
                    "choose another --out"
                )
        about = plan.study.model_dump(include={"name", "description", "seed", "seeds"})
        index = {"tasks": plan.tasks, "jobs": [job.id for job in plan.jobs]}
        _files.write_json(self._study, *STUDY, about | index)

    def has(self, job: Job, with_models: bool) -> bool:
        if not self._path("jobs", job.id).exists():
            return False
        models = self._read(self._path("jobs", job.id))["models"]
        needed = with_models and job.settings.get("player", {}).get("kind") in RECIPES
        return not needed or (bool(models) and all((self.folder / m).exists() for m in models))

    def measures(self, job: Job) -> dict[str, float | None]:
        return self._read(self._path("jobs", job.id))["measures"]

    def save(self, job: Job, result: dict[str, Any], models: list[bytes]) -> None:
        names = []
        for index, content in enumerate(models):
            seat = f"-seat-{job.settings['task']['seats'][index]}" if len(models) > 1 else ""
            ending = "zip" if content.startswith(b"PK") else "json"
            names.append(f"models/{file_name(job.label)}{seat}-{job.id[:8]}.{ending}")
            _files.write(self.folder / names[-1], content)
        data = {"settings": job.settings, **result, "models": names}
        _files.write_json(self._path("jobs", job.id), *JOB, data)
        self._path("failures", job.id).unlink(missing_ok=True)

    def fail(self, job: Job, failure: Failure) -> None:
        data = {"job": job.label, "message": failure.message, "details": failure.details}
        _files.write_json(self._path("failures", job.id), *FAILURE, data)

    def load(self) -> Stored:
        if not self._study.exists():
            raise ValueError(f"{self.folder} has no study.json: it is not a folder of nodgym bench")
        study = _files.read_json(self._study, *STUDY)
        finished, failures = [], []
        for name in study["jobs"]:
            if self._path("jobs", name).exists():
                finished.append(self._read(self._path("jobs", name)))
            elif self._path("failures", name).exists():
                failures.append(_files.read_json(self._path("failures", name), *FAILURE))
        return Stored(study, finished, failures)

    @property
    def _study(self) -> Path:
        return self.folder / "study.json"

    def _path(self, kind: str, name: str) -> Path:
        return self.folder / kind / f"{name}.json"

    def _read(self, path: Path) -> dict[str, Any]:
        try:
            data = _files.read_json(path, *JOB)
        except ValueError as error:
            raise ValueError(f"{error}. Delete the file to run that job anew") from None
        if Job(data.get("settings", {})).id != path.stem:
            raise ValueError(f"{path} does not hold the job of that name: delete it to run it anew")
        return data


def file_name(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9]+", "-", text)[:120].strip("-") or "study"


def _difference(stored: Job, plan: Plan) -> str:
    """What sets a stored job apart from the study's job of the same label."""
    for job in plan.jobs:
        if job.label == stored.label:
            old: Any = stored.settings
            new: Any = job.settings
            key = ""
            while isinstance(old, dict) and isinstance(new, dict) and old != new:
                key = next(key for key in old | new if old.get(key) != new.get(key))
                old, new = old.get(key), new.get(key)
                if isinstance(old, list) and isinstance(new, list) and len(old) == len(new) == 1:
                    (old,), (new,) = old, new
            return f"in {job.label}, {key} was {old!r:.40} and is now {new!r:.40}"
    return f"this study does not have {stored.label}"
