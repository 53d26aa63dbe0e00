"""Every kind of model, and a tiny corpus to train each on."""

import json
from pathlib import Path

import subclasses
import torch

from corpus import TaggedCorpus
from crf import ConditionalRandomField as CRF
from hmm import HiddenMarkovModel as HMM
from lexicon import build_lexicon

ROOT = Path(__file__).resolve().parents[1]
FIXTURES = ROOT / "tests" / "fixtures"

TEXT = """\
the/D dog/N barks/V
a/D cat/N naps/V
dogs/N chase/V the/D cat/N
the/D chase/N ends/V
cats/N nap/V
bark/V
a/D dog chases/V cats/N
the bird sings
"""
ENTITIES = "".join(
    f"{number}\t{word}\t_\t_\t{tag}\t_\t_\t_\t_\t_\n"
    for number, word, tag in zip("1234", ["the", "cat", "barks", "nap"], ["B-A", "L-A", "O", "U-B"])
)
SENTENCES = [["the", "cat", "barks"], ["nap"], ["birds", "chase", "the", "Zebra-9"], ["a", "bird"]]

# The class, its arguments, and build_lexicon's.
KINDS = {
    "hmm": (HMM, {}, None),
    "hmm-unigram": (HMM, {"unigram": True}, None),
    "hmm-order2": (HMM, {"order": 2}, None),
    "hmm-lexicon": (HMM, {"fine_tune": True, "tag_dim": 2}, {"log_counts": True}),
    "hmm-affixes": (HMM, {}, {"one_hot": True, "affixes": True}),
    "hmm-awesome": (HMM, {"awesome": True}, None),
    "hmm-awesome-unigram": (HMM, {"awesome": True, "unigram": True}, None),
    "hmm-awesome-shortlist": (HMM, {"awesome": True, "shortlist": True}, None),
    "crf": (CRF, {"rnn_dim": 0}, None),
    "crf-unigram": (CRF, {"rnn_dim": 0, "unigram": True}, None),
    "crf-order2": (CRF, {"rnn_dim": 0, "order": 2}, {"affixes": True}),
    "birnn": (CRF, {"rnn_dim": 3}, None),
    "birnn-unigram": (CRF, {"rnn_dim": 3, "unigram": True}, None),
    "birnn-lexicon": (CRF, {"rnn_dim": 3, "fine_tune": True}, {"log_counts": True}),
    "crf-awesome": (CRF, {"awesome": True, "rnn_dim": 4}, None),
    "crf-awesome-unigram": (CRF, {"awesome": True, "rnn_dim": 0, "unigram": True}, None),
    "crf-awesome-lexicon": (CRF, {"awesome": True, "rnn_dim": 2}, {"log_counts": True}),
    "crf-awesome-shortlist": (CRF, {"awesome": True, "rnn_dim": 2, "shortlist": True}, None),
    "encoder": (CRF, {"encoder": "tiny-encoder"}, None),
    "encoder-unigram": (CRF, {"encoder": "tiny-encoder", "unigram": True}, None),
    "encoder-shortlist": (CRF, {"encoder": "tiny-encoder", "shortlist": True}, None),
}
# The contract holds for these too.
SUBCLASSES = {
    "hmm-overriding-all": (subclasses.PassingHMM, {}, None),
    "birnn-overriding-all": (subclasses.PassingCRF, {"rnn_dim": 3}, None),
    "hmm-own-updateAB": (subclasses.TemperedHMM, {}, None),
    "hmm-own-bonus": (subclasses.LengthHMM, {}, {"log_counts": True}),
    "crf-shortlist-own-bonus": (
        subclasses.LengthCRF,
        {"awesome": True, "rnn_dim": 2, "shortlist": True},
        None,
    ),
}


def corpus_of(text, name="text", **options):
    Path(name).write_text(text, encoding="utf-8")
    return TaggedCorpus(name, **options)


def write_tiny_encoder(folder):
    """A random BERT that reads letter by letter, with a window shorter than most sentences."""
    import pytest

    transformers = pytest.importorskip("transformers")
    letters = "abcdefghijklmnopqrstuvwxyz"
    pieces = ["[PAD]", "[UNK]", "[CLS]", "[SEP]", "[MASK]", *letters, *(f"##{c}" for c in letters)]
    config = transformers.BertConfig(
        vocab_size=len(pieces), hidden_size=8, num_hidden_layers=1, num_attention_heads=2,
        intermediate_size=8, max_position_embeddings=16,
    )  # fmt: skip
    transformers.BertModel(config).save_pretrained(folder)
    Path(folder, "vocab.txt").write_text("\n".join(pieces) + "\n")
    Path(folder, "tokenizer_config.json").write_text(
        json.dumps({"tokenizer_class": "BertTokenizer"})
    )


def build(kind, corpus):
    model_class, arguments, attributes = (KINDS | SUBCLASSES)[kind]
    if "encoder" in arguments:
        write_tiny_encoder(arguments["encoder"])
    lexicon = attributes and build_lexicon(corpus, **attributes)
    return model_class(corpus.tagset, corpus.vocab, lexicon, **arguments)


def trained(kind, seed=0, text=TEXT, iterations=6):
    torch.manual_seed(seed)
    corpus = corpus_of(text)
    model = build(kind, corpus)
    model.train(corpus, iterations=iterations, minibatch_size=3)
    return model
