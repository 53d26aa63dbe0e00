"""What a model remembers of each run that trained it, for --info. It keeps no folder's name."""

from dataclasses import asdict, dataclass, field, replace
from typing import NamedTuple

from tagger import __version__
from tagger.packing import Payload
from tagger.training.stopping import Score

Flags = dict[str, bool | int | float | str | list[str]]  # by their names in `TrainOptions`


class TrainingFile(NamedTuple):
    name: str
    sentences: int
    words: int
    bytes: int | None = None  # this and the checksum are not known of a pipe, or of Python's lists
    sha256: str | None = None


@dataclass
class TrainingRun:
    files: list[TrainingFile]
    further: bool  # did it start from a model that it was given?
    flags: Flags = field(default_factory=dict)
    seed: int | None = None  # which `model.train` leaves to its caller
    teacher: str | None = None  # the kind of model that tagged the untagged text
    score: Score | None = None
    interrupted: bool = False
    version: str = __version__  # of the package

    def packed(self) -> Payload:
        files = [file._asdict() for file in self.files]
        return asdict(self) | {"files": files, "score": self.score and self.score._asdict()}

    @classmethod
    def unpacked(cls, data: Payload) -> "TrainingRun":
        files = [TrainingFile(**file) for file in data["files"]]
        return replace(cls(**data), files=files, score=data["score"] and Score(**data["score"]))


def unpacked_runs(resources: Payload) -> list[TrainingRun]:
    return [TrainingRun.unpacked(run) for run in resources.get("runs", ())]


def never_finished(runs: list[TrainingRun]) -> bool:
    """Was the run that built the model interrupted, and every run that has resumed it?"""
    return bool(runs) and not runs[0].further and all(run.interrupted for run in runs)
