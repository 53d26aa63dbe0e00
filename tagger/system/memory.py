"""Keep a run within the machine's memory: refuse what cannot fit, and chunk the rest."""

import os
from contextlib import suppress
from math import inf
from pathlib import Path

from tagger.errors import TaggerError
from tagger.inference import kernels
from tagger.layers.blueprint import Blueprint
from tagger.settings import PAIR_FEATURES

# Of each table: the parameters, their gradient, Adam's two moments, the best so far, and so on.
COPIES = 10
CHUNK_CELLS = 1 << 19  # few enough to stay in the cache
NEURAL_CHUNK_TOKENS = 8_192


def check_whole_table(a, k):
    pass


def chunk_tokens(blueprint: Blueprint, whole: bool = False) -> int:
    if blueprint.architecture.shortlist:
        return 8192
    """Return how many tokens to score at once."""
    architecture, states = blueprint.architecture, blueprint.num_tags + 1
    cells = states**2 if architecture.positional or architecture.order == 2 else states
    tokens = max(1, CHUNK_CELLS * (1 if cells == states else 16) // cells)
    return min(tokens, NEURAL_CHUNK_TOKENS) if architecture.kind == "crf" else tokens


def check(blueprint: Blueprint, longest_sentence: int = 0) -> None:
    """Refuse a model, or training it on a sentence this long, if it would not fit."""
    architecture, states = blueprint.architecture, blueprint.num_tags + 1
    if architecture.shortlist:
        return
    arcs = states ** (max(architecture.order, 1) + 1)
    needed = 8 * COPIES * (arcs + states * blueprint.num_words)
    if architecture.positional:
        needed += longest_sentence * arcs * 4 * (COPIES + 2 * PAIR_FEATURES)
    elif needed + 16 * longest_sentence * arcs > machine_bytes() and not kernels.available():
        needed += 16 * longest_sentence * arcs  # autograd keeps every step's arcs
    if needed <= machine_bytes():
        return
    remedy = "pass --order 1" if architecture.order == 2 else "use fewer tags or words"
    if architecture.positional:
        remedy = "pass --crf --awesome or --rnn_dim 0, whose transitions are constant"
    raise TaggerError(
        f"the {architecture} with {blueprint.num_tags:,} tags needs about {needed / 1e9:,.1f} GB, "
        f"and this machine has {machine_bytes() / 1e9:,.1f} GB; {remedy}"
    )


def machine_bytes() -> float:
    """Return the physical memory, or the container's limit if that is less."""
    limits = [inf]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(ValueError, OSError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return min(limits)
