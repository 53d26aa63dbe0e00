"""Tiny treebanks that have their text."""

import random
import re
from pathlib import Path

import torch

from corpus import TaggedCorpus
from hmm import HiddenMarkovModel


def conllu(*sentences, text=True):
    """Tokens are parted by a space, or by | where the text has none. `del=de+el` is a multiword
    token, ~ is a space in a word, and ¶ opens a paragraph."""
    lines = []
    for sentence in sentences:
        lines += ["# newpar"] * sentence.startswith("¶")
        tokens = re.findall(r"([^ |=¶]+)(?:=([^ |]+))?(\|?)", sentence)
        written = "".join(form + " " * (not tight) for form, _, tight in tokens)
        lines += [f"# text = {written.strip().replace('~', ' ')}"] * text
        number = 1
        for form, parts, tight in tokens:
            words, misc = (parts or form).replace("~", " ").split("+"), "SpaceAfter=No" * len(tight)
            if parts:
                last = number + len(words) - 1
                lines.append(f"{number}-{last}\t{form}" + "\t_" * 7 + f"\t{misc or '_'}")
            for word in words:
                tag, own = "X" if word[0].isalnum() else "PUNCT", "" if parts else misc
                lines.append(f"{number}\t{word}\t_\t{tag}" + "\t_" * 5 + f"\t{own or '_'}")
                number += 1
        lines.append("")
    return "\n".join(lines) + "\n"


def spanish(count=40):
    chance = random.Random(0)
    parts = (
        ["El gato", "La Sra. Ruiz", "Un perro", "Mi tía|, que canta|,", "Ana"],
        ["vino", "salió", "habla", "cobra 10~000", "paga 4,50"],
        ["del=de+el mar", "al=a+el río", "de noche", "(|a veces|)", "à=a+a toa"],
    )
    return [" ".join(map(chance.choice, parts)) + "|" + chance.choice("..?") for _ in range(count)]


def chinese(count=40):
    chance = random.Random(0)
    parts = ["我們", "他", "學生", "老師"], ["喜歡", "看", "需要"], ["電影", "書", "音樂", "茶"]
    return ["|".join(map(chance.choice, parts)) + "|。|" for _ in range(count)]


def with_tokenizer(sentences):
    Path("treebank.conllu").write_text(conllu(*sentences), encoding="utf-8")
    torch.manual_seed(0)
    corpus = TaggedCorpus("treebank.conllu")
    model = HiddenMarkovModel(corpus.tagset, corpus.vocab)
    model.start(corpus)
    model.learn_tokenizer(corpus)
    return model
