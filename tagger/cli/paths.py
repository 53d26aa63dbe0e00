"""Find a run's inputs and check its outputs, before any long work."""

import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from stat import S_ISREG
from typing import IO, NamedTuple

from tagger.cli.folder_paths import Folder, find_folder, stem_of
from tagger.cli.options import Options
from tagger.errors import TaggerError, UsageError
from tagger.formats.find import find_data
from tagger.formats.output import check_writable
from tagger.formats.text import STANDARD_STREAM, display_name
from tagger.reports.trace import parameters_path
from tagger.settings import NO_DICTIONARY
from tagger.storage.bundled import find_model, refuse_to_replace
from tagger.storage.destination import Destination
from tagger.storage.header import holds_a_model


class Paths(NamedTuple):
    eval: Path | None
    train: list[Path]
    dev: Path | None
    lexicon: Path | None
    load: Path | None  # the model to start from
    save: Path | None
    teacher: Path | None = None
    calibrate: Path | None = None
    destination: Destination | None = None  # of `save`
    gazetteer: list[Path] | None = None
    dictionary: Path | None = None
    folder: Folder | None = None  # if EVAL is one, and then `eval` is None
    in_use: Sequence[Path] = ()  # all of these, and the outputs


def resolve(options: Options) -> Paths:
    def find(name: str | None) -> Path | None:
        return None if name is None else find_data(name, options.download)

    evaluated = find(options.eval)
    train = [find_data(name, options.download) for name in options.train or ()]
    paths = Paths(evaluated, train, find(options.dev), find(options.lexicon), *_models(options))
    if options.gazetteer and not options.score:
        paths = paths._replace(gazetteer=list(map(find_data, options.gazetteer)))
    if options.dictionary != NO_DICTIONARY and not options.score:
        paths = paths._replace(dictionary=find(options.dictionary))
    if options.teacher and options.train:
        if not (teacher := find_model(options.teacher)).exists():
            raise TaggerError(f"there is no model {options.teacher}; check the path of --teacher")
        paths = paths._replace(teacher=teacher)
    if options.calibrate and not options.score:
        paths = paths._replace(calibrate=_held_out(options.calibrate, options, paths))
    is_folder = bool(evaluated and options.tags_eval and options.eval != STANDARD_STREAM)
    is_folder = is_folder and os.path.isdir(str(evaluated))
    used = _check_outputs(options, paths, is_folder)
    if is_folder:
        paths = paths._replace(eval=None, folder=_folder(options, paths))
    destination = Destination(paths.save, used) if paths.save else None
    return paths._replace(destination=destination, in_use=used)


def _folder(options: Options, paths: Paths) -> Folder:
    assert paths.eval
    for flag, name in ("--trace", options.trace), ("--plot", options.plot):
        if name:
            raise UsageError(f"{flag} is for one file, and {paths.eval} is a folder; name a file")
    not_text = paths.load, paths.save, paths.teacher, options.html, options.eval_file
    others = [Path(one) for one in not_text if one]
    folder = find_folder(paths.eval, str(options.output_file), others)
    if folder.output is None:
        _check_standard_output(folder.path / file for file in folder.files)
    return folder


def _held_out(name: str, options: Options, paths: Paths) -> Path:
    path = find_data(name, options.download)
    for other, role in (paths.eval, "EVAL"), *((one, "a training file") for one in paths.train):
        if other and _same_file(path, other):
            raise UsageError(f"{name} is {role}; give --calibrate a tagged file that is held out")
    return path


def _scored(options: Options) -> Iterator[Path]:
    """One that is missing will be named in its turn, and must not stop the others."""
    for name in options.score or ():
        with suppress(TaggerError):
            yield find_data(name)


def _models(options: Options) -> tuple[Path | None, Path | None]:
    name = options.checkpoint or options.model
    load = find_model(name) if name else None
    if load and not os.path.exists(load):
        if options.checkpoint or not options.train:
            remedy = "check the path, make one with --train, or use the bundled --model english"
            raise TaggerError(f"there is no model {name}; {remedy}")
        load = None
    if options.score or options.cross_validates or not (options.save_path or options.train):
        return load, None
    stem = "stdin" if options.eval == STANDARD_STREAM else stem_of(str(options.eval))
    save = Path(options.save_path or find_model(options.model or f"{stem}.pkl"))
    refuse_to_replace(save)
    return load, save


def _check_outputs(options: Options, paths: Paths, is_folder: bool) -> list[Path]:
    """No file may be written over an input or over another output. Return all the run's files."""
    inputs = paths.eval, *paths.train, paths.dev, paths.lexicon, paths.calibrate, *_scored(options)
    inputs += (paths.dictionary, *(paths.gazetteer or ()))
    taken = [(path, "an input") for path in inputs]
    taken.append((paths.load if options.checkpoint else None, "the --checkpoint"))
    taken.append((paths.teacher, "the --teacher"))
    outputs = {"--save_path": paths.save, "--output_file": options.output_file}
    outputs |= {"--eval_file": options.eval_file, "--plot": options.plot, "--trace": options.trace}
    outputs["--trace name"] = options.trace and parameters_path(Path(options.trace))
    outputs["--html"] = options.html
    if not options.tags_eval:  # and so writes less
        outputs = {flag: outputs[flag] for flag in ("--save_path", "--eval_file", "--html")}
    if options.score:
        outputs["--table"] = options.table
    if is_folder:  # whose outputs are checked one by one
        taken.append((Path(str(outputs.pop("--output_file"))), "the --output_file"))
    for flag, name in outputs.items():
        if name and str(name) != STANDARD_STREAM:
            _check_output(Path(name), flag, taken)
            taken.append((Path(name), "the model" if flag == "--save_path" else f"the {flag}"))
        if flag == "--save_path":  # only the model may be saved over the model
            taken.append((paths.load, "the model"))
    if options.output_file == STANDARD_STREAM:
        _check_standard_output(path for path in (*inputs, paths.load) if path)
    return [path for path, _ in taken if path]


def _check_output(path: Path, flag: str, taken: list[tuple[Path | None, str]]) -> None:
    for other, role in taken:
        if other and _same_file(path, other):
            raise TaggerError(f"{path} is {role}, and would be overwritten; change {flag}")
    try:
        check_writable(path)
        if flag != "--save_path" and holds_a_model(path):
            raise TaggerError(f"{path} is a model, and would be overwritten; change {flag}")
    except OSError as error:
        raise TaggerError(f"cannot write {path}: {error.strerror}; change {flag}") from None


def _check_standard_output(inputs: Iterable[Path]) -> None:
    """After `>> EVAL`, the tagger would read its own output for ever."""
    output = _plain_file_of(sys.stdout)
    for path in inputs:
        status = _status(path)
        if output and status and os.path.samestat(output, status):
            cause = f"standard output goes to {display_name(path)}, which is an input"
            raise TaggerError(f"{cause}; send it to another file")


def _same_file(one: Path, other: Path) -> bool:
    """Standard input is a file too, if the shell has redirected it from one."""
    statuses = _status(one), _status(other)
    if statuses[0] and statuses[1]:
        return S_ISREG(statuses[0].st_mode) and os.path.samestat(statuses[0], statuses[1])
    if STANDARD_STREAM in (str(one), str(other)):
        return False
    return os.path.realpath(one) == os.path.realpath(other)


def _status(path: Path) -> os.stat_result | None:
    if str(path) == STANDARD_STREAM:
        return _plain_file_of(sys.stdin)
    return path.stat() if os.path.exists(path) else None


def _plain_file_of(stream: IO[str] | None) -> os.stat_result | None:
    with suppress(OSError, ValueError):  # it may be closed, or be a stand-in with no descriptor
        if stream and S_ISREG((status := os.fstat(stream.fileno())).st_mode):
            return status
    return None
