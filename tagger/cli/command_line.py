"""Turn the command line into `Options`, and refuse flags that make no sense together."""

import re
import textwrap
from collections.abc import Iterator, Sequence
from functools import cache, partial
from itertools import groupby, takewhile
from typing import Any

import typer

from tagger import __version__
from tagger.cli.folder_paths import stem_of
from tagger.cli.options import Options
from tagger.errors import UsageError
from tagger.formats.options import feature_labels
from tagger.settings import scheme_named

SUFFIXES = {"trace": (".tsv", ".csv"), "plot": (".png", ".svg", ".pdf"), "table": (".csv", ".tsv")}
TAKE_SEVERAL = {
    "--train": "--train",
    "-t": "--train",
    "--score": "--score",
    "--gazetteer": "--gazetteer",
}
HELP_COLUMN = 26
# All that the homework needs, on a terminal of 80 by 24.
FIRST_SCREEN = """\
Usage: tag.py [EVAL] [--train FILE...] [--model FILE] [options]
Train or load a tagger, tag the file EVAL, and report accuracy and perplexity.
Example: tag.py demodev --train demosup demoraw

The homework's flags
  --train, -t F...        Learn from these files, tagged or not.
  --model, -m P           Load the model if it exists, and save it there.
  --output_file, -o P     Write the tags here; default EVAL.output.
  --awesome, -a           The improved model.
  --crf                   A biRNN-CRF in place of the HMM.
  --rnn_dim, -r N         The size of its RNN; 0 is the basic CRF.
  --unigram, -u           Tags do not depend on earlier tags.
  --lexicon, -l F         Describe words by the embeddings in this file.
  --problex, -L           Describe words by their tag counts.
  --lr X, --reg X         The learning rate, and the L2 strength.
  --tolerance X           Stop when relative gains are smaller than this.
  --train_batch_size N    Sentences per update.
  --eval_batch_size N     Sentences between evaluations.
  --max_iters N           The most sentences in all.
  --loss NAME             Stop early on viterbi_error or cross_entropy.
  --gpu                   Train on the GPU."""
MORE = (
    "Every flag follows, by topic. Long flags take _ or - alike. EVAL may be a folder, or - for "
    "standard input. With none, a model is trained and saved."
)


def parse(arguments: Sequence[str]) -> Options | None:
    """Return None if the command was only a question, such as --help, and has been answered."""
    command = _command()
    flags = command.params[1:]
    if {"--help", "-h", "--version"} & {*takewhile(lambda word: word != "--", arguments)}:
        print(f"tagger {__version__}" if "--version" in arguments else _help(flags))
        return None
    arguments = _respelled(arguments, [name for flag in flags for name in flag.opts])
    typed = {argument.partition("=")[0] for argument in arguments}
    try:
        options = command.main(arguments, standalone_mode=False)
    except Exception as error:  # some versions of typer keep click's exception types private
        if not hasattr(error, "format_message"):
            raise
        raise UsageError(_explained(error)) from None
    if not isinstance(options, Options):  # typer turns Ctrl-C into an exit status
        raise KeyboardInterrupt
    options.given = {
        flag.name: next((n for n in flag.opts if n in typed and n[1] == "-"), flag.opts[0])
        for flag in flags
        if (value := vars(options)[flag.name]) is not None and value is not False
    }
    return _settled(options)


@cache
def _command() -> Any:
    """Return click's command, whose type is private in some versions of typer."""
    app = typer.Typer(add_completion=False)
    app.command(add_help_option=False)(Options)
    return typer.main.get_command(app)


def _help(flags: Sequence[Any]) -> str:
    """typer's own page cuts names short at 80 columns, and differs from version to version."""
    wrap = partial(textwrap.fill, width=79, break_on_hyphens=False)
    lines = [FIRST_SCREEN, "", wrap(MORE)]
    for topic, group in groupby(flags, lambda flag: flag.rich_help_panel):
        lines.append(f"\n{topic}")
        for flag in group:
            usage, indent = f"  {', '.join(flag.opts)} {flag.metavar or ''}", " " * HELP_COLUMN
            text = wrap(flag.help, initial_indent=indent, subsequent_indent=indent)
            fits = len(usage) < HELP_COLUMN
            lines.append(usage + text[len(usage) :] if fits else f"{usage}\n{text}")
    return "\n".join(lines)


def _respelled(arguments: Sequence[str], names: Sequence[str]) -> list[str]:
    """Spell each flag as it is declared, and turn `--train a b` into `--train a --train b`."""
    declared = {name.replace("_", "-"): name for name in names if name.startswith("--")}
    result: list[str] = []
    flag, files = None, 0  # the latest, if it takes several files, and how many have followed it
    for position, argument in enumerate(arguments):
        if argument == "--":
            return [*result, *arguments[position:]]
        if argument.startswith("-") and argument != "-":
            name, equals, value = argument.partition("=")
            argument = declared.get(name.replace("_", "-"), name) + equals + value
            flag, files = TAKE_SEVERAL.get(name), len(equals)
        elif flag:
            if files:
                result.append(flag)
            files += 1
        result.append(argument)
    return result


def _explained(error: Any) -> str:
    message = " ".join(error.format_message().split()).rstrip(".")
    return f"{message} (see --help)"


def _settled(o: Options) -> Options:
    """Fill in what one flag implies of another."""
    if conflict := next(_conflicts(o), None):
        raise UsageError(conflict)
    training = o.for_training()  # which refuses the conflicts among its own options
    if o.teacher:
        training.check_teacher()
    feature_labels(o.features or ())  # which refuses a malformed one
    o.scheme = o.scheme and scheme_named(o.scheme)
    o.decoder = o.decoder or ("viterbi" if o.beam is None else "beam")
    o.device = o.device or ("cuda" if o.gpu else "cpu")
    o.output_file = o.output_file or ("-" if o.eval == "-" else f"{stem_of(str(o.eval))}.output")
    o.output_file = o.output_file if o.tags_eval else None
    return o


def _conflicts(o: Options) -> Iterator[str]:
    saves = o.save_path or (o.train and o.model)
    describes = o.info and not o.train
    if o.eval is None and o.info and not (o.model or o.checkpoint or o.save_path):
        yield "--info describes a saved model; name it with --model"
    if o.cross_validates:
        yield from _conflicts_of_folds(o)
    elif o.eval is None and (o.score or not (saves or describes)):
        remedy = ", or name a --model to save" if o.train else " (see --help)"
        yield f"name the file to tag first, as in: demodev --train demosup demoraw{remedy}"
    if o.score and o.info:
        yield "give only one of --score and --info"
    if not (o.train or o.model or o.checkpoint or o.score):
        remedy = "for English, the package has one: --model english (see --help)"
        yield f"give --train files to learn from, or a saved --model; {remedy}"
    if o.score and o.train:
        yield "--score reads files that are already tagged; train in a run of its own"
    if o.gpu and o.device == "cpu":
        yield "--gpu is --device cuda; give only one of them"
    if o.verbose and o.quiet:
        yield "give only one of --verbose and --quiet"
    if o.beam and o.decoder not in (None, "beam"):
        yield "--beam is the width of --decoder beam; drop one"
    if o.nbest and (o.beam or o.decoder not in (None, "viterbi")):
        yield "--nbest is exact, so it takes no --beam or other --decoder"
    if o.column and o.column == o.word_column:
        yield "--column and --word-column name the same column; change one"
    if any(c and re.fullmatch(r"\s*(0+|-\d+)?\s*", c) for c in (o.column, o.word_column)):
        yield "a column is a header's name, or a number from 1"
    if o.separator and (re.search(r"[\s\"]", o.separator) or o.separator == "\\t"):
        yield "--separator takes no white space or quote; for a table, use --format columns or csv"
    inputs = [o.eval, o.dev, o.lexicon, o.calibrate, *set(o.train or ()), *(o.score or ())]
    inputs += [o.dictionary, *(o.gazetteer or ())]
    if inputs.count("-") > 1:
        yield "standard input can be read only once; put the other text in a file"
    if "-" in (o.model, o.checkpoint, o.save_path, o.teacher):
        yield "a model cannot go through -; name a file"
    if o.html == "-":
        yield "--html cannot go through -, where the report goes; name a file"
    for flag, suffixes in SUFFIXES.items():
        if (name := getattr(o, flag)) and not name.lower().endswith(suffixes):
            yield f"--{flag} needs a name that ends in {' or '.join(suffixes)}"


def _conflicts_of_folds(o: Options) -> Iterator[str]:
    flag = "--folds" if o.folds else "--suspects"
    if o.score or o.info:
        yield f"give only one of {flag} and {'--score' if o.score else '--info'}"
    if not o.train:
        yield f"{flag} checks the training files; name them, as in: --train {o.eval or 'demosup'}"
    if o.eval is not None:
        yield f"{flag} checks the training files, and tags no other; leave out {o.eval}"
