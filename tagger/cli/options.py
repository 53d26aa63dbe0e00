"""The declarations of the flags. Each field of `Options` is one, and None means not given."""

from dataclasses import dataclass, field, fields
from functools import partial
from math import isfinite
from typing import Any

import typer

from tagger.errors import MAX_BEAM
from tagger.formats.options import FORMATS, OUTPUT_FORMATS
from tagger.options import INITS, LOSSES, MAX_LAMBDA, MAX_SEED, TrainOptions
from tagger.settings import BACKENDS, DECODERS, MAX_STATES, METHODS, OPTIMIZERS, SCHEMES


def flag(topic: str, usage: str, help: str, *choices: str, **limits: Any) -> Any:
    """Declare a flag. `usage` gives its spellings, and then a name for its value if it has one."""

    def check(given: Any) -> Any:
        if choices and given is not None and given not in choices:
            raise typer.BadParameter(f"'{given}' is not one of {', '.join(choices)}")
        if isinstance(given, float) and not isfinite(given):
            raise typer.BadParameter(f"{given} is not a finite number")
        if given == "":
            raise typer.BadParameter("it is empty")
        return given

    names = [name for name in usage.split() if name.startswith("-")]
    value = None if usage.endswith(names[-1]) else usage.split()[-1]
    help = f"{help} One of: {', '.join(choices)}." if choices else help
    settings: dict[str, Any] = {"metavar": value, "rich_help_panel": topic, "callback": check}
    return typer.Option(None if value else False, *names, help=help, **settings | limits)


FILES, MODEL, TRAINING, DECODING, REPORT, READING, RUNNING = (
    partial(flag, topic)
    for topic in ("Files", "Model", "Training", "Decoding", "Report", "Reading", "Running")
)
KNOWLEDGE = partial(flag, "What you know")
CHECKING = partial(flag, "Grading and checking")
LAMBDA = partial(TRAINING, min=0, max=MAX_LAMBDA)
Text = str | None
Whole = int | None
Real = float | None


# fmt: off
@dataclass
class Options:
    """The command line, parsed."""

    eval: Text = typer.Argument(None, metavar="EVAL")
    given: dict[str, str] = field(init=False)  # each field that was set, and its flag as typed

    train: list[str] | None = FILES("--train -t F...", "Tagged, untagged or partly tagged files.")
    model: Text = FILES("--model -m P",
        "Loaded if it exists, and saved after training. Default: save as EVAL.pkl. "
        "The name english is the bundled model.")
    checkpoint: Text = FILES("--checkpoint -c P", "Start from this model, and leave it unchanged.")
    save_path: Text = FILES("--save_path P", "Save the model here instead.")
    output_file: Text = FILES("--output_file -o P",
        "Where the tags go; - is standard output. Default: EVAL.output.")
    output_format: Text = FILES("--output-format NAME",
        "Write this layout, and not EVAL's own.", *OUTPUT_FORMATS)
    strict_ud: bool = FILES("--strict-ud",
        "Write CoNLL-U that the official validator and scorer accept, with placeholders where "
        "they demand a value.")
    download: bool = FILES("--download", "Fetch the course's files if they are missing.")

    crf: bool = MODEL("--crf", "A biRNN-CRF in place of the HMM.")
    rnn_dim: Whole = MODEL("--rnn_dim -r N", "The size of its RNN; 0 is the basic CRF.", min=0)
    awesome: bool = MODEL("--awesome -a", "The improved HMM or, with --crf, the improved CRF.")
    model_class: Text = MODEL("--model-class M:C",
        "Build or open the model as your subclass, as in myhmm:DictHMM or myhmm.py:DictHMM.")
    ablate: list[str] | None = MODEL("--ablate PART", "Take a part out of --awesome.")
    states: Whole = MODEL("--states N", "Find N classes of words, with no tags to learn from.",
        min=1, max=MAX_STATES)
    encoder: Text = MODEL("--encoder NAME", "A CRF over a transformer, by hub name or folder.")
    order: Whole = MODEL("--order N", "A tag depends on 0, 1 or 2 earlier tags.", min=0, max=2)
    unigram: bool = MODEL("--unigram -u", "The same as --order 0.")
    lexicon: Text = MODEL("--lexicon -l F", "Describe words by the embeddings in this file.")
    problex: bool = MODEL("--problex -L", "Describe words by their tag counts in training.")
    fine_tune: bool = MODEL("--fine-tune", "Train the lexicon's vectors too.")
    tag_dim: Whole = MODEL("--tag-dim N", "Transitions from tag embeddings of this size.", min=1)

    features: Text = KNOWLEDGE("--features C,C",
        "Columns for --awesome to learn from, beside the words, as in lemma,upos or 2,3 or 2-5; "
        "3- is all from the third on. A model remembers them.")
    gazetteer: list[str] | None = KNOWLEDGE("--gazetteer F...",
        "Lists of names for --awesome: a name a line, and perhaps a tab and its type. They are "
        "saved in the model, and may be replaced when tagging.")
    dictionary: Text = KNOWLEDGE("--dictionary F",
        "The tags that words may have: a word, a tab and its tags on each line, and perhaps a tab "
        "and a lemma. It serves any model, and is saved in one that is trained with it; none "
        "sets that aside.")
    keep_tags: bool = KNOWLEDGE("--keep-tags",
        "Leave the tags that EVAL has, and fill in the rest.")

    tokenizer: bool = TRAINING("--tokenizer",
        "Also learn to split running text, from the # text lines of CoNLL-U files.")
    lemmas: bool = TRAINING("--lemmas",
        "Also learn lemmas, from CoNLL-U's LEMMA or a table's column of that name.")
    teacher: Text = TRAINING("--teacher P", "Learn this model's tags for the untagged text.")
    self_train: bool = TRAINING("--self-train",
        "Have --awesome learn from its own tags for the untagged text, even if they mark entities.")
    method: Text = TRAINING("--method NAME", "Default sgd, but em for the awesome HMM.", *METHODS)
    optimizer: Text = TRAINING("--optimizer NAME", "How a gradient becomes a step. Default adam, "
        "but natural for an HMM that starts from counts; sgd is the handout's.", *OPTIMIZERS)
    init: Text = TRAINING("--init NAME", "A new HMM's start; default counts.", *INITS)
    lambda_: Real = LAMBDA("--lambda -λ X", "Add-λ smoothing in place of back-off; 0 is none.")
    transition_lambda: Real = LAMBDA("--transition-lambda X", "The same, for A alone.")
    emission_lambda: Real = LAMBDA("--emission-lambda X", "The same, for B alone.")
    raw_weight: Real = TRAINING("--raw-weight X",
        "What an untagged sentence counts for; default 0.1, or 1 in plain EM.", min=0)
    iterations: Whole = TRAINING("--iterations N", "Exactly N passes; no early stopping.", min=0)
    lr: Real = TRAINING("--lr X", "The learning rate.", min=0)
    reg: Real = TRAINING("--reg X", "The strength of L2 regularisation; default 0.", min=0)
    tolerance: Real = TRAINING("--tolerance X", "Stop when relative gains are smaller than this. "
        "Default 0.001, but a CRF runs its whole schedule.", min=0)
    batch_size: Whole = TRAINING("--train_batch_size --batch_size N",
        "Sentences per update.", min=1)
    eval_interval: Whole = TRAINING("--eval_batch_size --eval_interval N",
        "Sentences between evaluations.", min=1)
    max_steps: Whole = TRAINING("--max_iters --max_steps N", "The most sentences in all.", min=0)
    loss: Text = TRAINING("--loss NAME",
        "What early stopping watches.", *LOSSES)
    dev: Text = TRAINING("--dev F", "The file that early stopping watches; default EVAL.")

    decoder: Text = DECODING("--decoder NAME", "Default viterbi.", *DECODERS)
    beam: Whole = DECODING("--beam N", "Beam search of this width; default 5.", min=1, max=MAX_BEAM)
    nbest: Whole = DECODING("--nbest N", "List the N best taggings instead.", min=1, max=MAX_BEAM)

    info: bool = REPORT("--info", "Describe the model, and tag nothing. Needs no EVAL.")
    json: bool = REPORT("--json", "Print the report as JSON.")
    eval_file: Text = REPORT("--eval_file -e P", "Also append the report to this file.")
    show_params: bool = REPORT("--show-params", "Print A and B.")
    errors: Whole = REPORT("--errors N",
        "List the commonest errors of tags, features and entities.", min=0)
    confidence: bool = REPORT("--confidence",
        "Write each tag's and each sentence's probability, and report on their calibration.")
    calibrate: Text = REPORT("--calibrate F", "Fit those probabilities on this held-out file.")
    html: Text = REPORT("--html F", "Write a page to read the results in.")
    trace: Text = REPORT("--trace F", "Write EVAL's trellis at each iteration, as .tsv or .csv.")
    plot: Text = REPORT("--plot F", "Draw a picture, as .png, .svg or .pdf.")

    score: list[str] | None = CHECKING("--score F...",
        "Score and compare any taggers' outputs for EVAL, or saved models. Needs no --model.")
    align: bool = CHECKING("--align",
        "With --score, give partial credit to a file whose words differ from EVAL's.")
    table: Text = CHECKING("--table F", "With --score, write a row for each file, as .csv or .tsv.")
    folds: Whole = CHECKING("--folds N",
        "Cross-validate on the training files. Needs no EVAL, and saves no model.", min=2)
    suspects: Whole = CHECKING("--suspects N",
        "List the N tags of the training files that are likeliest to be wrong.", min=1)

    format: Text = READING("--format NAME",
        "The layout, in place of what is detected; raw means no tags in EVAL, text is running "
        "text to be split, and lines is the same with a sentence on each line.", *FORMATS)
    column: Text = READING("--column C", "Where the tags are: a header's name, such as xpos, "
        "or a number from 1; in CoNLL-U, also a key of MISC, or several, as upos,feats. "
        "A model remembers it.")
    word_column: Text = READING("--word-column C", "The same, for the words.")
    separator: Text = READING("--separator C",
        "What joins a word to its tag, as in cat_N, or parts the cells of CSV.")
    scheme: Text = READING("--scheme NAME",
        f"Of entity tags: {', '.join(SCHEMES)}, or none for plain tags.")
    encoding: Text = READING("--encoding NAME", "For files that are not Unicode, as in iso-8859-2.")

    seed: Whole = RUNNING("--seed N", "One seed gives one model; default 0.", min=0, max=MAX_SEED)
    backend: Text = RUNNING("--backend NAME", "What runs the trellis: plain is trellis.py itself, "
        "and auto, the default, takes numba's kernels for a large job.", *BACKENDS)
    device: Text = RUNNING("--device NAME", "cpu, or a PyTorch device such as cuda:1.")
    gpu: bool = RUNNING("--gpu", "The same as --device cuda.")
    threads: Whole = RUNNING("--threads N", "Cores to use; default all allowed.", min=1, max=1024)
    verbose: bool = RUNNING("--verbose -v", "Log more, and show a traceback with an error.")
    quiet: bool = RUNNING("--quiet -q", "Log only warnings and errors.")
    version: bool = RUNNING("--version", "Print the version.")
    help: bool = RUNNING("--help -h", "Print this page.")

    @property
    def tags_eval(self) -> bool:
        return self.eval is not None and not (self.score or self.info)

    @property
    def cross_validates(self) -> bool:
        return bool(self.folds or self.suspects)

    def for_training(self) -> TrainOptions:
        return TrainOptions(**{one.name: getattr(self, one.name) for one in fields(TrainOptions)})
# fmt: on
