"""Keep a run within the machine's means: refuse what cannot fit or finish, and chunk the rest.

The estimates are upper bounds on the peak of a whole command. benchmarks/morphology.py sets them
beside what is measured.
"""

import numpy as np
from torch import nn

from tagger.errors import TaggerError
from tagger.inference import backends
from tagger.inference.lattice import PIECE_CELLS
from tagger.layers.config import ModelConfig
from tagger.settings import MANY_TAGS, PAIR_FEATURES, Architecture
from tagger.system.limits import machine_bytes

START_UP = 450e6  # Python, PyTorch and numba
TEXT = 300  # for each training word, with the line that it came from
# Bytes for each cell of a table: the parameters, their gradient, Adam's two moments, the best so
# far, and so on. Tagging alone needs less. Only a CRF's words are in single precision.
DOUBLE_IN_TRAINING, SINGLE_IN_TRAINING = 100, 44
DOUBLE_IN_TAGGING, SINGLE_IN_TAGGING = 50, 24
CHUNK_CELLS = 1 << 21  # few enough to stay in the processor's last cache
PAIR_CHUNK_CELLS = 1 << 23  # where each token has a cell for every pair of tags
NEURAL_CHUNK_TOKENS = 8_192
SHORTLIST_CHUNK_TOKENS = 32_768
MINIBATCH_TOKENS = 2_000
# With more tags than this, nothing takes k³ steps, and the biRNN-CRF gets only a tiny corpus.
MAX_TAGS_IN_FULL, MAX_ARCS_IN_FULL = 300, 1e9

# glibc returns large blocks to the system, and each chunk then faults its tables in again, until a
# larger block has been freed. This one is never touched, and so costs nothing.
np.empty(30 << 20, np.uint8)


def chunk_tokens(config: ModelConfig, whole: bool = False) -> int:
    """Return how many tokens to score at once."""
    architecture, states = config.architecture, config.num_tags + 1
    tokens = max(1, CHUNK_CELLS // states)
    if architecture.positional or architecture.order == 2:
        tokens = max(1, PAIR_CHUNK_CELLS * (2 if architecture.kind == "hmm" else 1) // states**2)
    if architecture.shortlist and not whole:
        tokens = SHORTLIST_CHUNK_TOKENS
    return min(tokens, NEURAL_CHUNK_TOKENS) if architecture.kind == "crf" else tokens


def training_chunk_tokens(config: ModelConfig, compiled: bool) -> int:
    """Without the kernels, autograd keeps every arc of every step until the chunk is done."""
    if config.architecture.shortlist:  # and here, the first pass's scores for all the tags
        return min(NEURAL_CHUNK_TOKENS, PIECE_CELLS // 4 // config.num_tags)
    is_hmm, tokens = config.architecture.kind == "hmm", chunk_tokens(config)
    if compiled:  # each chunk has an HMM remake all of B, so its lattice may as well be as large
        return max(tokens, config.num_words) if is_hmm else tokens
    if is_hmm:
        tokens //= 4
    if config.num_tags > MANY_TAGS:
        tokens = min(tokens, PIECE_CELLS // arcs_per_word(config))
    return max(1, tokens)


def arcs_per_word(config: ModelConfig) -> int:
    return (config.num_tags + 1) ** (max(config.architecture.order, 1) + 1)


def can_write_out(architecture: Architecture, num_tags: int) -> bool:
    """Is the whole table of transitions of a size to work with?"""
    return architecture.order < 2 or num_tags <= MAX_TAGS_IN_FULL


def check_whole_table(architecture: Architecture, num_tags: int) -> None:
    if not can_write_out(architecture, num_tags):
        remedy = "pass --order 1" if architecture.shortlist else _remedy(architecture, num_tags)
        raise TaggerError(
            f"the {architecture} with {num_tags:,} tags has {(num_tags + 1) ** 3:,} transitions, "
            f"too many to write out; {remedy}"
        )


def estimate(
    config: ModelConfig, tokens: int = 0, longest: int = 0, scorer: nn.Module | None = None
) -> float:
    """Return the bytes to train on so many tokens, or with none, to tag.

    `longest` is the longest sentence, and `scorer` is the module, once it has been built.
    """
    architecture, states, arcs = config.architecture, config.num_tags + 1, arcs_per_word(config)
    training, words = bool(tokens) or not config.loading, config.num_words
    in_double = DOUBLE_IN_TRAINING if training else DOUBLE_IN_TAGGING
    in_single = SINGLE_IN_TRAINING if training else SINGLE_IN_TAGGING
    needed = START_UP + TEXT * tokens
    if architecture.encoder and scorer:  # only then is the transformer's size known
        needed += sum(p.numel() * (32 if p.requires_grad else 16) for p in scorer.parameters())
    if architecture.shortlist:
        if architecture.kind == "hmm":
            needed += 40 * states**2 + 2_500 * words
            return needed if longest < 100 or backends.can_compile() else needed + 25_000 * longest
        return needed + 3_500 * words + max(longest, MINIBATCH_TOKENS) * (10 * states + 20_000)
    if architecture.positional:
        chunk = chunk_tokens(config)
        learned = max(longest, min(chunk, MINIBATCH_TOKENS)) if training else 0
        return needed + arcs * max(30 * chunk, 11 * PAIR_FEATURES * learned) + 3_000 * words
    per_word = states * (in_double if architecture.kind == "hmm" else in_single)
    if architecture.kind == "crf" and (architecture.awesome or architecture.encoder):
        per_word = 15_000 + 12 * states  # vectors, and the word counts written out
    needed += in_double * arcs + per_word * words
    if config.num_tags > MANY_TAGS or 24 * longest * arcs > START_UP:
        needed += 0 if backends.can_compile() else max(14 * PIECE_CELLS, 24 * longest * arcs)
    return needed


def check(
    config: ModelConfig, tokens: int = 0, longest: int = 0, scorer: nn.Module | None = None
) -> None:
    """Refuse a model, or training it, if it would not fit in memory or would take hours."""
    architecture, k = config.architecture, config.num_tags
    if not (architecture.shortlist or config.loading):
        check_whole_table(architecture, k)
    model, remedy = f"the {architecture} with {k:,} tags", _remedy(architecture, k)
    if architecture.positional and k > MAX_TAGS_IN_FULL and tokens * k * k > MAX_ARCS_IN_FULL:
        raise TaggerError(f"{model} scores {k * k:,} pairs at each word, for hours; {remedy}")
    needed, limit = estimate(config, tokens, longest, scorer), machine_bytes()
    # With few tags the start-up is most of it, and may be less, so such a run may as well try.
    leeway = START_UP if k <= MANY_TAGS else 0
    if needed > limit + leeway:
        raise TaggerError(
            f"{model} needs about {needed / 1e9:,.1f} GB, and this run may have only "
            f"{limit / 1e9:,.1f} GB; {remedy}"
        )


def has_room_for_two(config: ModelConfig, tokens: int, scorer: nn.Module | None = None) -> bool:
    """Could another such model be trained beside this one?"""
    return 2 * estimate(config, tokens, 0, scorer) - START_UP <= machine_bytes()


def _remedy(architecture: Architecture, num_tags: int) -> str:
    if architecture.positional:
        return "pass --crf --awesome or --rnn_dim 0, whose transitions are constant"
    remedies = []
    if num_tags > MANY_TAGS and not architecture.shortlist:
        but = " and none of --tag-dim, --ablate and --method" if architecture.awesome else ""
        remedies.append(f"train a new model with --awesome{but}, which suits so many tags")
    if architecture.order == 2 and not architecture.shortlist:
        remedies.append("pass --order 1")
    return ", or ".join(remedies) or "allow it more memory, or use fewer tags or words"
