"""The declarations of the flags. Each field of `Options` is one, and None means not given."""

from dataclasses import dataclass
from math import isfinite
from typing import Annotated, Any

import typer

from tagger.limits import MAX_BEAM
from tagger.settings import DECODERS, METHODS

FILES, MODEL, TRAINING, DECODING, REPORT, READING, RUNNING = (
    "Files", "Model", "Training", "Decoding", "Report", "Reading", "Running",
)  # fmt: skip
FORMATS = ("course", "vertical", "columns", "conllu", "raw")


def flag(names: str, panel: str, help: str, value: Any = None, **limits: Any) -> Any:
    """Declare a flag. `value` names its value, or lists the choices."""
    choices = value if isinstance(value, tuple) else ()

    def check(given: Any) -> Any:
        if choices and given is not None and given not in choices:
            raise typer.BadParameter(f"'{given}' is not one of {', '.join(choices)}")
        if isinstance(given, float) and not isfinite(given):
            raise typer.BadParameter(f"{given} is not a finite number")
        if given == "":
            raise typer.BadParameter("it is empty")
        return given

    settings: dict[str, Any] = {
        "help": f"{help} One of: {', '.join(choices)}." if choices else help,
        "metavar": "NAME" if choices else value,
        "rich_help_panel": panel,
        "show_default": False,
        "callback": check,
    }
    return typer.Option(*names.split(), **(settings | limits))


Text = str | None
Whole = int | None
Real = float | None


# fmt: off
@dataclass
class Options:
    """Train or load an HMM or CRF tagger, tag EVAL, and report accuracy and perplexity.

    For example: tagger demodev --train demosup demoraw. Long flags take _ or - alike.
    """

    eval: Annotated[str, typer.Argument(metavar="EVAL", show_default=False, help=
        "The file to tag, scored where it has tags. - is standard input.")]

    train: Annotated[list[str] | None, flag("--train -t", FILES,
        "Training files: tagged, untagged or partly tagged.", "F...")] = None
    model: Annotated[Text, flag("--model -m", FILES,
        "Loaded if it exists, and saved after training. Default: save as EVAL.pkl.", "P")] = None
    checkpoint: Annotated[Text, flag("--checkpoint -c", FILES,
        "Start from this model, and leave it unchanged.", "P")] = None
    save_path: Annotated[Text, flag("--save_path", FILES,
        "Save the model here instead.", "P")] = None
    output_file: Annotated[Text, flag("--output_file -o", FILES,
        "Where the tags go; - is standard output. Default: EVAL.output.", "P")] = None
    download: Annotated[bool, flag("--download", FILES,
        "Fetch the course's files if they are missing.")] = False

    crf: Annotated[bool, flag("--crf", MODEL,
        "A biRNN-CRF in place of the HMM.")] = False
    rnn_dim: Annotated[Whole, flag("--rnn_dim -r", MODEL,
        "The size of the CRF's RNN; 0 is the basic CRF.", "N", min=0)] = None
    awesome: Annotated[bool, flag("--awesome -a", MODEL,
        "The improved HMM or, with --crf, the improved CRF.")] = False
    ablate: Annotated[list[str] | None, flag("--ablate", MODEL,
        "Take a part out of --awesome, to see what it is worth.", "PART")] = None
    encoder: Annotated[Text, flag("--encoder", MODEL,
        "A CRF over a pretrained transformer, by hub name or folder.", "NAME")] = None
    order: Annotated[Whole, flag("--order", MODEL,
        "How many earlier tags a tag depends on: 0, 1 or 2.", "N", min=0, max=2)] = None
    unigram: Annotated[bool, flag("--unigram -u", MODEL,
        "The same as --order 0.")] = False
    lexicon: Annotated[Text, flag("--lexicon -l", MODEL,
        "Describe words by the embeddings in this file.", "F")] = None
    problex: Annotated[bool, flag("--problex -L", MODEL,
        "Describe words by their tag counts in training.")] = False
    fine_tune: Annotated[bool, flag("--fine-tune", MODEL,
        "Train the lexicon's vectors too.")] = False
    tag_dim: Annotated[Whole, flag("--tag-dim", MODEL,
        "Low-rank transitions, from tag embeddings of this size.", "N", min=1)] = None

    method: Annotated[Text, flag("--method", TRAINING,
        "Default sgd, but em for the awesome HMM.", METHODS)] = None
    init: Annotated[Text, flag("--init", TRAINING,
        "A new HMM's starting point; default counts.", ("counts", "random"))] = None
    lambda_: Annotated[Real, flag("--lambda", TRAINING,
        "Add-lambda smoothing in place of back-off; 0 is none.", "X", min=0, max=1e12)] = None
    transition_lambda: Annotated[Real, flag("--transition-lambda", TRAINING,
        "The same, for A alone.", "X", min=0, max=1e12)] = None
    emission_lambda: Annotated[Real, flag("--emission-lambda", TRAINING,
        "The same, for B alone.", "X", min=0, max=1e12)] = None
    raw_weight: Annotated[Real, flag("--raw-weight", TRAINING,
        "What an untagged sentence counts for; default 0.1, or 1 in plain EM.", "X", min=0)] = None
    iterations: Annotated[Whole, flag("--iterations", TRAINING,
        "Exactly this many passes, with no early stopping.", "N", min=0)] = None
    lr: Annotated[Real, flag("--lr", TRAINING,
        "The learning rate.", "X", min=0)] = None
    reg: Annotated[Real, flag("--reg", TRAINING,
        "The strength of L2 regularisation; default 0.", "X", min=0)] = None
    tolerance: Annotated[Real, flag("--tolerance", TRAINING,
        "A smaller relative gain counts as none; default 0.001.", "X", min=0)] = None
    train_batch_size: Annotated[Whole, flag("--train_batch_size --batch_size", TRAINING,
        "Sentences per update. Also --batch_size.", "N", min=1)] = None
    eval_batch_size: Annotated[Whole, flag("--eval_batch_size --eval_interval", TRAINING,
        "Sentences between evaluations. Also --eval_interval.", "N", min=1)] = None
    max_iters: Annotated[Whole, flag("--max_iters --max_steps", TRAINING,
        "The most sentences to train on in all. Also --max_steps.", "N", min=0)] = None
    loss: Annotated[Text, flag("--loss", TRAINING,
        "What early stopping watches.", ("viterbi_error", "cross_entropy"))] = None
    dev: Annotated[Text, flag("--dev", TRAINING,
        "The file that early stopping watches; default EVAL.", "F")] = None

    decoder: Annotated[Text, flag("--decoder", DECODING,
        "Default viterbi.", DECODERS)] = None
    beam: Annotated[Whole, flag("--beam", DECODING,
        "Beam search of this width; default 5.", "N", min=1, max=MAX_BEAM)] = None
    nbest: Annotated[Whole, flag("--nbest", DECODING,
        "List each sentence's N best taggings instead.", "N", min=1, max=MAX_BEAM)] = None

    json: Annotated[bool, flag("--json", REPORT,
        "Print the report as JSON.")] = False
    eval_file: Annotated[Text, flag("--eval_file -e", REPORT,
        "Also append the report to this file.", "P")] = None
    show_params: Annotated[bool, flag("--show-params", REPORT,
        "Print A and B.")] = False
    errors: Annotated[Whole, flag("--errors", REPORT,
        "List the commonest confusions.", "N", min=0)] = None
    trace: Annotated[Text, flag("--trace", REPORT,
        "Write EVAL's trellis at each iteration to a .tsv or .csv file.", "F")] = None
    plot: Annotated[Text, flag("--plot", REPORT,
        "Draw a picture in a .png, .svg or .pdf file.", "F")] = None

    format: Annotated[Text, flag("--format", READING,
        "The layout, in place of what is detected; raw means no tags in EVAL.", FORMATS)] = None
    column: Annotated[Text, flag("--column", READING,
        "CoNLL-U's tags; default upos, or what the model has.", ("upos", "xpos"))] = None
    encoding: Annotated[Text, flag("--encoding", READING,
        "For files that are not Unicode, such as iso-8859-2.", "NAME")] = None

    seed: Annotated[int, flag("--seed", RUNNING,
        "The same seed gives the same model; default 0.", "N", min=0, max=2**63 - 1)] = 0
    device: Annotated[Text, flag("--device", RUNNING,
        "cpu, or a PyTorch device such as cuda:1.", "NAME")] = None
    gpu: Annotated[bool, flag("--gpu", RUNNING,
        "The same as --device cuda.")] = False
    threads: Annotated[Whole, flag("--threads", RUNNING,
        "How many cores to use; default all.", "N", min=1, max=1024)] = None
    verbose: Annotated[bool, flag("--verbose -v", RUNNING,
        "Log more, and show a traceback with an error.")] = False
    quiet: Annotated[bool, flag("--quiet -q", RUNNING,
        "Log only warnings and errors.")] = False
    version: Annotated[bool, flag("--version", RUNNING,
        "Print the version.")] = False
# fmt: on
