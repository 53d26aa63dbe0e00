"""--folds and --suspects: cross-validate on the training files, and report."""

from tagger.model import Model
from corpus import TaggedCorpus
from tagger.cli.file_flags import warn_of_layouts
from tagger.cli.options import Options
from tagger.cli.own_models import OwnModels
from tagger.cli.paths import Paths
from tagger.cli.printing import publish
from tagger.cli.training_inputs import training_inputs
from tagger.errors import log
from tagger.reports.folds import fold_parts
from tagger.reports.page.of_model import folds_page
from tagger.reports.page.sentences import Sentences
from tagger.reports.page.writing import write_page
from tagger.settings import VITERBI, Decoder
from tagger.workflows.cross_validate import USUAL_FOLDS, CrossValidation, FoldTraining
from tagger.workflows.unused import ignore

UNUSED = """output_file output_format strict_ud keep_tags nbest show_params trace plot confidence
calibrate tokenizer lemmas"""


def check_corpus(o: Options, files: Paths, start: Model | None, own: OwnModels) -> None:
    """Each fold's model is a copy of `start`, if a saved model was named."""
    ignore(o.given, "cross-validation only scores the training files' tags", *UNUSED.split())
    ignore(o.given, "cross-validation saves no model", "save_path")
    if start is None:
        ignore(o.given, "cross-validation saves no model", "model")
    else:
        log.info("each fold trains a copy of that model, which must not know these sentences")
    o.confidence = False
    corpus, options, teacher, reading = training_inputs(start, o, files, own)
    layouts = [file.layout for file in corpus.files.values()]
    warn_of_layouts(o, start.columns if start else corpus.columns(), layouts)
    dev = TaggedCorpus(files.dev, options=reading, known_tags=corpus.tags) if files.dev else None
    page = Sentences() if o.html else None
    validation = CrossValidation(
        corpus,
        FoldTraining(options, dev=dev, start=start, teacher=teacher, given=o.given),
        folds=o.folds or USUAL_FOLDS,
        suspects=o.suspects or 0,
        decoder=Decoder(str(o.decoder), o.beam or VITERBI.beam),
        page=page,
    )
    report = validation.run()
    confusions = validation.tally.confusions
    if o.errors and "errors" in o.given:  # unless a warning has set it aside
        report["errors"] = list(confusions.commonest(o.errors))
    publish(report, fold_parts(report), o)
    if page:
        write_page(str(o.html), folds_page(report, corpus.short_name, page, confusions), page)
