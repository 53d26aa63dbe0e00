import logging
import math
from pathlib import Path

import numpy as np
import pytest
import torch
from kinds import TEXT, build, corpus_of, trained

from corpus import Sentence
from crf import ConditionalRandomField
from eval import model_cross_entropy
from lexicon import build_lexicon
from tagger.formats.find import find_data
from tagger.layers.lstm import BiLSTM
from tagger.scorers.pretrained import windows


def literal_score(model, words, tags):
    """Equations 41 to 46 as they are written, with whole matrices and one position at a time."""
    net, d, k = model.scorer, model.architecture.rnn_dim, len(model.tagset) - 2
    vectors = model.config.lexicon @ net.words.theta
    w = [net.boundaries[0], *(vectors[model.vocab.index(x)] for x in words), net.boundaries[1]]
    t = [torch.eye(k + 1)[i] for i in (0, *(1 + model.tagset.index(tag) for tag in tags), 0)]
    for_w = net.word_blocks.weight.split([d, d, len(net.theta_b)])
    for_1 = net.word_blocks.bias[:, None].split([d, d, len(net.theta_b)])
    pair, word = net.pair_context.weight.split(d, 1), net.word_context.weight.split(d, 1)
    m = torch.cat([for_1[0], net.recurrence[0].T, for_w[0]], 1)
    m_prime = torch.cat([for_1[1], for_w[1], net.recurrence[1].T], 1)
    for_s, for_t = net.pair_tags[:, 0].T, net.pair_tags[:, 1].T
    u_a = torch.cat([net.pair_context.bias[:, None], pair[0], for_s, for_t, pair[1]], 1)
    u_b = torch.cat([for_1[2], word[0], net.word_tags.T, for_w[2], word[1]], 1)

    def layer(matrix, *parts):
        return torch.sigmoid(matrix @ torch.cat([torch.ones(1), *parts]))

    n = len(words)
    h, h_prime = {-1: torch.zeros(d)}, {n + 1: torch.zeros(d)}
    for j in range(n + 1):
        h[j] = layer(m, h[j - 1], w[j])
    for j in range(n + 1, 0, -1):
        h_prime[j - 1] = layer(m_prime, w[j], h_prime[j])
    f_a = [layer(u_a, h[i - 2], t[i - 1], t[i], h_prime[i]) for i in range(1, n + 2)]
    f_b = [layer(u_b, h[i - 1], t[i][1:], w[i], h_prime[i]) for i in range(1, n + 1)]
    return sum(net.theta_a @ f for f in f_a) + sum(net.theta_b @ f for f in f_b)


@torch.no_grad()
def test_the_birnn_crf_is_the_handouts():
    torch.manual_seed(0)
    corpus = corpus_of(TEXT)
    lexicon = build_lexicon(corpus, log_counts=True)
    model = ConditionalRandomField(corpus.tagset, corpus.vocab, lexicon, rnn_dim=3)
    for parameter in model.parameters():
        parameter.normal_(0, 0.7)
    words, tags = [["cats"], ["the", "dog", "chases", "cats"], ["a", "bird"]], ["V", "NNDV", "VD"]
    batch = model.integerize(words, tags)
    expected = [literal_score(model, *pair).item() for pair in zip(words, tags)]
    assert model.lattice(batch).path_scores(batch.tags).tolist() == pytest.approx(
        expected, abs=1e-4
    )


def test_the_basic_crf_is_equation_40():
    model = trained("crf")
    a, b, word = model.A, model.B, model.vocab.index
    product = a[-1, 0] * b[0, word("the")] * a[0, 1] * b[1, word("dog")] * a[1, -2]
    sentence = Sentence.padded([("the", "D"), ("dog", "N")])
    assert model.log_forward(sentence).item() == pytest.approx(math.log(product), abs=1e-5)


@pytest.mark.parametrize("kind", ["crf", "birnn-lexicon"])
def test_gradients_match_finite_differences(kind, either_path):
    model = trained(kind)
    model.scorer.double()
    batch = model.integerize([["the", "dog", "naps"], ["bark"]], [["D", None, "V"], ["V"]])
    small = [parameter for parameter in model.parameters() if parameter.numel() < 70]

    def log_probs(*_):  # gradcheck moves the parameters in place
        return model.log_probs(model.lattice(batch), batch.tags)

    assert torch.autograd.gradcheck(log_probs, small, fast_mode=False)


def test_untagged_sentences_change_nothing_and_the_log_says_why(caplog):
    caplog.set_level(logging.INFO)
    with_raw, without = trained("crf", text=TEXT + "the dog naps\n" * 9), trained("crf")
    assert torch.equal(with_raw.B, without.B)
    assert "skipping 10 untagged sentences" in caplog.text and "no gradient" in caplog.text


def test_a_loss_that_is_not_finite_keeps_the_best_model(caplog):
    model, corpus = trained("birnn"), corpus_of(TEXT)
    before = model_cross_entropy(model, corpus)
    model.train(corpus, lambda m: model_cross_entropy(m, corpus), lr=1e38)
    assert "lower --lr" in caplog.text
    assert model_cross_entropy(model, corpus) == before


def test_the_bilstm_equals_pytorchs_on_each_sentence_alone():
    torch.manual_seed(0)
    ours, vectors, offsets = BiLSTM(3, 2), torch.randn(40, 3), np.array([0, 1, 31, 33, 40])
    theirs = torch.nn.LSTM(3, 2, bidirectional=True)
    forward, backward = (lstm.state_dict() for lstm in ours.directions)
    theirs.load_state_dict(forward | {f"{name}_reverse": v for name, v in backward.items()})
    expected = torch.cat([theirs(part)[0] for part in vectors.split(np.diff(offsets).tolist())])
    torch.testing.assert_close(ours(vectors, offsets), expected)


def test_windows_label_every_piece_once_with_context_on_both_sides():
    rows = windows(np.array([0, 5, 105]), 16)
    assert [i for *_, first, last in rows for i in range(first, last)] == list(range(105))
    assert all(
        end - start <= 16 and start <= first < last <= end for start, end, first, last in rows
    )
    assert all(first - start == 4 for start, _, first, _ in rows[2:])


def test_an_encoder_takes_long_words_empty_words_and_long_sentences():
    model = build("encoder", corpus_of(TEXT))
    words = ["\u200b", "x" * 500, "[SEP]", *["chases"] * 100]
    assert len(model.tag([words])[0]) == len(words)
    assert model.lattice(model.integerize([words])).emissions.isfinite().all()


@pytest.mark.accuracy
def test_a_published_encoder_learns_and_is_saved_whole(report, refusal, monkeypatch):
    pytest.importorskip("transformers")
    name = "sentence-transformers/all-MiniLM-L6-v2"
    lines = find_data("demosup").read_text().splitlines(keepends=True)
    Path("sup").write_text("".join(lines[::6] + [line for line in lines if "/E" in line][:1]))
    Path("dev").write_text("".join(find_data("demodev").read_text().splitlines(keepends=True)[::2]))
    figures = report(f"dev --train sup --encoder {name} --iterations 5 --lr 0.01 -m m.pkl")
    assert figures["accuracy"]["all"] > figures["baseline"]["all"] + 5
    assert figures["perplexity"]["all"]  # it is finite, as sup has every tag, even the rare E
    monkeypatch.setattr("tagger.scorers.pretrained._fetch", None)
    assert report("dev -m m.pkl") == figures


def test_a_folder_that_is_no_encoder_is_refused(refusal):
    pytest.importorskip("transformers")
    Path("empty").mkdir()
    assert "cannot load the encoder ./empty" in refusal("icdev --train icsup --encoder ./empty")
