"""Find a run's inputs and check its outputs, before any long work."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from tagger.cli.options import Options
from tagger.errors import TaggerError, UsageError
from tagger.formats.find import find_data
from tagger.formats.output import check_writable
from tagger.formats.text import STANDARD_STREAM
from tagger.reports.trace import parameters_path


class Paths(NamedTuple):
    eval: Path
    train: list[Path]
    dev: Path | None
    lexicon: Path | None
    load: Path | None  # the model to start from
    save: Path | None
    teacher: Path | None = None
    calibrate: Path | None = None


def resolve(options: Options) -> Paths:
    def find(name: str | None) -> Path | None:
        return None if name is None else find_data(name, options.download)

    evaluated = find_data(options.eval, options.download)
    train = [find_data(name, options.download) for name in options.train or ()]
    paths = Paths(evaluated, train, find(options.dev), find(options.lexicon), *_models(options))
    if options.teacher and options.train:
        if not os.path.exists(options.teacher):
            raise TaggerError(f"there is no model {options.teacher}; check the path of --teacher")
        paths = paths._replace(teacher=Path(options.teacher))
    if options.calibrate and not options.score:
        paths = paths._replace(calibrate=_held_out(options.calibrate, options, paths))
    _check_outputs(options, paths)
    return paths


def _held_out(name: str, options: Options, paths: Paths) -> Path:
    path = find_data(name, options.download)
    for other, role in (paths.eval, "EVAL"), *((one, "a training file") for one in paths.train):
        if _same_file(path, other):
            raise UsageError(f"{name} is {role}; give --calibrate a tagged file that is held out")
    return path


def _scored(options: Options) -> Iterator[Path]:
    """One that is missing will be named in its turn, and must not stop the others."""
    for name in options.score or ():
        with suppress(TaggerError):
            yield find_data(name)


def _models(options: Options) -> tuple[Path | None, Path | None]:
    load = options.checkpoint or options.model
    if load and not os.path.exists(load):
        if options.checkpoint or not options.train:
            raise TaggerError(f"there is no model {load}; check the path, or make one with --train")
        load = None
    default = f"{'stdin' if options.eval == STANDARD_STREAM else options.eval}.pkl"
    save = options.save_path or ((options.model or default) if options.train else None)
    return Path(load) if load else None, Path(save) if save else None


def _check_outputs(options: Options, paths: Paths) -> None:
    """No file may be written over an input or over another output."""
    inputs = paths.eval, *paths.train, paths.dev, paths.lexicon, paths.calibrate, *_scored(options)
    taken = [(path, "an input") for path in inputs]
    taken.append((paths.load if options.checkpoint else None, "the --checkpoint"))
    taken.append((paths.teacher, "the --teacher"))
    outputs = {"--save_path": paths.save, "--output_file": options.output_file}
    outputs |= {"--eval_file": options.eval_file, "--plot": options.plot, "--trace": options.trace}
    outputs["--trace name"] = options.trace and parameters_path(Path(options.trace))
    if options.score:  # which writes nothing else
        outputs = {"--save_path": None, "--eval_file": options.eval_file}
    outputs["--html"] = options.html
    for flag, name in outputs.items():
        if name and str(name) != STANDARD_STREAM:
            for role in (role for other, role in taken if other and _same_file(Path(name), other)):
                raise TaggerError(f"{name} is {role}, and would be overwritten; change {flag}")
            try:
                check_writable(Path(name))
            except OSError as error:
                raise TaggerError(f"cannot write {name}: {error.strerror}; change {flag}") from None
            taken.append((Path(name), "the model" if flag == "--save_path" else f"the {flag}"))
        if flag == "--save_path":  # only the model may be saved over the model
            taken.append((paths.load, "the model"))


def _same_file(output: Path, other: Path) -> bool:
    if str(other) == STANDARD_STREAM:
        return False
    if os.path.exists(output) and os.path.exists(other):
        return output.is_file() and output.samefile(other)
    return os.path.realpath(output) == os.path.realpath(other)
