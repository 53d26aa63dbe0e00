"""An --encoder folder that is not what the tagger assumes."""

from pathlib import Path

import pytest
from kinds import write_tiny_encoder

from model import Model

LINE = "text --train text --encoder tiny --iterations 1 -m m.pkl"


@pytest.fixture
def transformers():
    write_tiny_encoder("tiny")
    Path("text").write_text("the/D dog/N naps/V\n")
    return pytest.importorskip("transformers")


@pytest.mark.parametrize("names", [["vocab.txt"], ["vocab.txt", "tokenizer_config.json"]])
def test_a_folder_with_no_tokenizer_is_refused(names, transformers, refusal):
    for name in names:
        Path("tiny", name).unlink()
    assert "tiny" in refusal(LINE) and not Path("m.pkl").exists()


def test_so_is_another_models_tokenizer(transformers, refusal):
    with open("tiny/vocab.txt", "a") as file:
        file.write("dog\n")
    assert "more pieces than the model's" in refusal(LINE)


def test_a_tokenizer_for_another_script_draws_a_warning(transformers, command):
    assert "warning" not in command(LINE).err
    Path("m.pkl").unlink()
    Path("text").write_text("我们/P 睡觉/V 了/A\n", encoding="utf-8")
    assert "most training words are unknown to the tokenizer" in command(LINE).err


def test_a_model_with_no_limit_on_positions(transformers, command):
    config = transformers.XLNetConfig(vocab_size=57, d_model=8, n_layer=1, n_head=2, d_inner=8)
    assert config.max_position_embeddings == -1
    transformers.XLNetModel(config).save_pretrained("tiny")
    assert command(LINE).status == 0
    assert len(Model.load("m.pkl").tag([["dog"] * 300])[0]) == 300


def test_a_window_with_no_room_for_a_word_is_refused(transformers, refusal):
    config = transformers.BertConfig.from_pretrained("tiny", max_position_embeddings=4)
    transformers.BertModel(config).save_pretrained("tiny")
    assert "no room for a word" in refusal(LINE)
