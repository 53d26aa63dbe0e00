"""Released names of hmm.py and crf.py whose code is now among the scorers."""

from tagger.scorers import awesome_hmm, encoder_crf, hmm_base

MOVED = {
    "hmm.RAW_WEIGHT": hmm_base.RAW_WEIGHT,
    "hmm.DICTIONARY_CUTOFF": awesome_hmm.DICTIONARY_CUTOFF,
    "hmm.MIN_TAGS_TO_PRUNE": awesome_hmm.MIN_TAGS_TO_PRUNE,
    "crf.EncoderScorer": encoder_crf.EncoderScorer,
}


def find_moved(module: str, name: str) -> object:
    if f"{module}.{name}" not in MOVED:
        raise AttributeError(f"module {module!r} has no attribute {name!r}")
    return MOVED[f"{module}.{name}"]
