"""Open what the flags give a model to learn from."""

from dataclasses import replace
from typing import NamedTuple

from tagger.model import Model
from corpus import TaggedCorpus
from tagger.cli.options import Options
from tagger.cli.own_models import OwnModels
from tagger.cli.paths import Paths
from tagger.cli.reading import read_options, read_training
from tagger.formats.options import ReadOptions
from tagger.options import TrainOptions
from tagger.workflows.building import device_named
from tagger.workflows.learn_tokenizer import TokenizerOnDemand
from tagger.workflows.train import number_of_classes


class TrainingInputs(NamedTuple):
    corpus: TaggedCorpus
    options: TrainOptions
    teacher: Model | None
    reading: ReadOptions  # with which the corpus was read


def training_inputs(
    loaded: Model | None,
    options: Options,
    files: Paths,
    own: OwnModels,
    on_demand: TokenizerOnDemand | None = None,
) -> TrainingInputs:
    train_options = replace(
        options.for_training(), lexicon=files.lexicon, gazetteer=files.gazetteer
    )
    device = device_named(options.device)
    teacher = own.load_another(files.teacher, device) if files.teacher else None
    reading = read_options(options, loaded or teacher, training=True, is_new=loaded is None)
    if options.tokenizer and on_demand:
        reading = replace(reading, splitter=on_demand.splitter_even_if_interrupted)
    needs_tags = not number_of_classes(train_options, loaded, teacher)
    corpus = read_training(
        files.train, reading, loaded or teacher, needs_tags, bool(files.dictionary)
    )
    return TrainingInputs(corpus, train_options, teacher, reading)
