"""The CRF of --encoder: a pretrained transformer gives each word a vector in its context."""

import json
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from tagger.batch import Batch, offsets_of, select_spans, similar_lengths
from tagger.errors import TaggerError, import_extra, log
from tagger.layers.config import ModelConfig, SavedEncoder
from tagger.training.optimizer import scale_steps

MAX_WINDOW = 512
MAX_PIECES_PER_WORD = 16
MIN_PIECES = 3  # an empty tokenizer may still have a piece for the space
LR_SCALE = 0.02  # pretrained weights need far smaller steps than the new layer above them


class PretrainedEncoder(nn.Module):
    """A word is represented by its first piece. Long sentences are read in overlapping windows.

    The configuration and the tokenizer are kept as text in the model's `FeatureSet`, so a saved
    model needs no download.
    """

    def __init__(self, config: ModelConfig) -> None:
        super().__init__()
        transformers = import_extra("transformers", "encoder", "--encoder")
        transformers.logging.set_verbosity_error()
        transformers.logging.disable_progress_bar()
        saved = config.features.encoder
        if saved is not None:
            self.network = _from_config(transformers, saved.config)
        elif config.loading:
            raise ValueError("a saved model has no record of its encoder")
        else:
            self.network, saved = _fetch(transformers, str(config.architecture.encoder))
        self.saved = config.features.encoder = saved
        tokenizers = import_extra("tokenizers", "encoder", "--encoder")
        self.tokenizer = tokenizers.Tokenizer.from_str(self.saved.tokenizer)
        self.tokenizer.no_padding()
        self.tokenizer.no_truncation()
        self.tokenizer.encode_special_tokens = True  # a word spelled <s> is only a word
        self.words, self.width = config.word_counts.words, self.network.config.hidden_size
        if not config.loading:
            self._warn_if_unreadable(config)
        # Most pieces never occur in training, and updating all their rows is slow.
        self.network.get_input_embeddings().requires_grad_(False)
        scale_steps(LR_SCALE, *self.network.parameters())

    def _warn_if_unreadable(self, config: ModelConfig) -> None:
        words = [" " + word for word in self.words[:: 1 + len(self.words) // 1000]]
        encoded = self.tokenizer.encode_batch(words, add_special_tokens=False)
        if 2 * sum({*word.ids} <= {self.saved.unknown} for word in encoded) > len(words) + 1:
            log.warning(
                "most training words are unknown to the tokenizer of %s; choose an encoder for "
                "their language, such as FacebookAI/xlm-roberta-base",
                config.architecture.encoder,
            )

    def _pieces(self, batch: Batch) -> tuple[np.ndarray, np.ndarray]:
        """Return all the batch's pieces, and where each token's pieces start."""
        types, tokens = np.unique(batch.words, return_inverse=True)
        spellings = [" " + word for word in batch.spell(types, self.words)]
        encoded = self.tokenizer.encode_batch(spellings, add_special_tokens=False)
        pieces = [word.ids[:MAX_PIECES_PER_WORD] or [self.saved.unknown] for word in encoded]
        places, starts = select_spans(offsets_of(list(map(len, pieces))), tokens)
        return np.concatenate(pieces)[places], starts

    def forward(self, batch: Batch) -> Tensor:
        """Return a vector for each token, with shape (tokens, width)."""
        pieces, starts = self._pieces(batch)
        before, after = self.saved.before, self.saved.after
        spans = windows(starts[batch.offsets], self.saved.window - len(before) - len(after))
        lengths = spans[:, 1] - spans[:, 0] + len(before) + len(after)
        vectors, places, size = [], np.empty(len(pieces), np.int64), 0
        for group in similar_lengths(lengths):
            grid = np.full((len(group), lengths[group[0]]), self.saved.padding)
            for row, (start, end, first, last) in zip(grid, spans[group]):
                window = [*before, *pieces[start:end], *after]
                row[: len(window)] = window
                places[first:last] = size + len(before) + np.arange(first, last) - start
                size += len(row)
            vectors.append(self._run(grid, np.arange(grid.shape[1]) < lengths[group, None]))
        return torch.cat(vectors)[torch.from_numpy(places[starts[:-1]])]

    def _run(self, grid: np.ndarray, real: np.ndarray) -> Tensor:
        device = self.network.device
        ids, mask = (torch.from_numpy(array).long().to(device) for array in (grid, real))
        # Half precision speeds training up, but would make a tag depend on the batch around it.
        with torch.autocast(device.type, torch.bfloat16, self.training and _has_bfloat16(device)):
            states = self.network(input_ids=ids, attention_mask=mask).last_hidden_state
        return states.flatten(0, 1).float()


def windows(offsets: np.ndarray, size: int) -> np.ndarray:
    """Cover each sequence. A row (start, end, first, last) reads start:end to label first:last."""
    margin, rows = size // 4, []
    for begin, finish in zip(offsets[:-1].tolist(), offsets[1:].tolist()):
        first = begin
        while first < finish:
            start = max(begin, first - margin)
            end = min(finish, start + size)
            last = end if end == finish else end - margin
            rows.append((start, end, first, last))
            first = last
    return np.array(rows)


def _has_bfloat16(device: torch.device) -> bool:
    if device.type == "cuda":
        return torch.cuda.is_bf16_supported()
    return device.type == "cpu" and getattr(torch.cpu, "_is_avx512_bf16_supported", bool)()


def _from_config(transformers: Any, text: str) -> Any:
    """Build a network of a type that the library itself has. No code is fetched or run."""
    given = json.loads(text).items()
    settings = {k: value for k, value in given if k != "auto_map" and "implementation" not in k}
    config = transformers.AutoConfig.for_model(**settings)
    return transformers.AutoModel.from_config(config, trust_remote_code=False).float()


def _fetch(transformers: Any, name: str) -> tuple[Any, SavedEncoder]:
    try:
        tokenizer = transformers.AutoTokenizer.from_pretrained(name, trust_remote_code=False)
        network = transformers.AutoModel.from_pretrained(name, trust_remote_code=False).float()
        backend = tokenizer.backend_tokenizer
    except Exception as error:  # the hub's client has many exceptions, with no common base
        cause = str(error).strip().partition("\n")[0][:200]
        remedy = "give a hub name or a model's folder"
        raise TaggerError(f"cannot load the encoder {name}: {cause} ({remedy})") from None
    if getattr(network.config, "is_encoder_decoder", False):
        raise TaggerError(f"{name} is a translation-style model; choose one like BERT or RoBERTa")
    _check_tokenizer(tokenizer, network, name)
    probe = tokenizer("a", return_special_tokens_mask=True)
    ids, special = probe["input_ids"], probe["special_tokens_mask"]
    # A model with relative positions, such as XLNet, has no limit, and says so with -1 or None.
    limits = getattr(network.config, "max_position_embeddings", None), tokenizer.model_max_length
    spare = 2, 0  # RoBERTa's positions start at 2
    window = min([MAX_WINDOW, *(int(n) - less for n, less in zip(limits, spare) if n and n > 0)])
    if 0 not in special or window <= sum(special):
        raise TaggerError(f"{name} has no room for a word in its input; choose another encoder")
    return network, SavedEncoder(
        config=json.dumps(network.config.to_dict() | {"_name_or_path": ""}),
        tokenizer=backend.to_str(),
        before=ids[: special.index(0)],
        after=ids[len(ids) - special[::-1].index(0) :],
        unknown=tokenizer.unk_token_id or 0,
        padding=tokenizer.pad_token_id or 0,
        window=window,
    )


def _check_tokenizer(tokenizer: Any, network: Any, name: str) -> None:
    """Where a folder has no tokenizer files, transformers makes an empty tokenizer in silence."""
    pieces, rows = tokenizer.get_vocab(), network.get_input_embeddings().num_embeddings
    ordinary = [pieces[piece] for piece in pieces.keys() - set(tokenizer.all_special_tokens)]
    remedy = "save the model's own tokenizer there too, with tokenizer.save_pretrained"
    if len(ordinary) < MIN_PIECES:
        raise TaggerError(
            f"the encoder {name} has no tokenizer files, so every word would be unknown; {remedy}"
        )
    if max(ordinary) >= rows:
        raise TaggerError(
            f"the tokenizer of {name} has more pieces than the model's {rows:,}; {remedy}"
        )
