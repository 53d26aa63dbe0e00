"""Say what a model is, and how it came to be."""

from dataclasses import asdict

from tagger.model import Model
from tagger import arguments
from tagger.formats.options import remembered_features
from tagger.packing import Payload
from tagger.reports.description import DescribedParts, Description
from tagger.runs import Flags, TrainingRun
from tagger.settings import PARTS, Architecture
from tagger.subclassing.classes import ClassName, is_stock


def describe(model: Model) -> Description:
    """Return what --info --json prints."""
    arguments.check_model(model)
    return {
        "model": model.kind_name(),
        "flags": _spelled(_flags_that_build(model)),
        "architecture": asdict(model.architecture),
        "tags": list(model.tags),
        "vocabulary": model.word_counts.size,
        "parameters": sum(array.numel() for array in model.as_module().state_dict().values()),
        "further_training": "adds" if model.architecture.cumulative else "refits",
        "parts": _parts(model),
        "runs": [_run(run) for run in model.parts.runs],
    }


def _flags_that_build(model: Model) -> Flags:
    built = model.architecture
    flags: Flags = {
        "model_class": False if is_stock(type(model)) else str(ClassName.of(type(model))),
        "crf": built.kind == "crf" and not built.encoder,
        "awesome": built.awesome,
        "encoder": built.encoder or False,
        "order": built.order,
        "rnn_dim": built.rnn_dim if built.kind == "crf" and not built.encoder else False,
        "tag_dim": built.tag_dim or False,
        "fine_tune": built.fine_tune,
        "ablate": list(built.ablate),
        "states": len(model.tags) if model.induced else False,
    }
    return {name: value for name, value in flags.items() if value is not False}


def _spelled(flags: Flags) -> list[str]:
    words = []
    for name, value in flags.items():
        for one in value if isinstance(value, list) else [value]:
            words.append(f"--{name.rstrip('_')}")
            if one is not True:
                words.append(str(one))
    return words


def _parts(model: Model) -> DescribedParts:
    lexicon, temperature = model.config.lexicon, model.parts.temperature
    tokens, dictionary = model.config.features.tokens, model.parts.dictionary
    gazetteer, lemmatiser = tokens.gazetteer, model.parts.lemmatiser
    features = None if tokens.keys is None else remembered_features(model.columns) or tokens.keys
    return {
        "awesome": _awesome_parts(model.architecture),
        "shortlist": model.architecture.shortlist,
        "lexicon": None if lexicon is None else lexicon.shape[1],
        "smoothing": asdict(model.smoothing) if model.smoothing else None,
        "scheme": model.scheme,
        "columns": list(dict.fromkeys(memory["tag_name"] for memory in model.columns)),
        "tokenizer": model.parts.tokenizer is not None,
        "temperature": temperature._asdict() if temperature else None,
        "induced": model.induced,
        "features": features,
        "gazetteer": {"names": gazetteer.size, "types": gazetteer.types} if gazetteer else None,
        "dictionary": {"words": len(dictionary.words)} if dictionary else None,
        "lemmatiser": {"lemmas": lemmatiser.size} if lemmatiser else None,
    }


def _awesome_parts(architecture: Architecture) -> list[str]:
    return [part for part in PARTS[architecture.kind] if architecture.has(part)]


def _run(run: TrainingRun) -> Payload:
    return run.packed() | {"flags": _spelled(run.flags)}
