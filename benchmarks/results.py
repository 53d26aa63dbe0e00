"""Rerun the accuracy figures of docs/experiments.md."""

import sys
import tempfile
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import product
from pathlib import Path
from statistics import mean

from seqeval.metrics import f1_score

from tagger.model import Model
from benchmarks import peers
from benchmarks.measure import Run, Table, run_command, run_sections
from benchmarks.picture import draw_curves
from tagger.formats.find import find_data
from tagger.parts import RAW
from tagger.reports.calibration import SUREST
from tagger.settings import PARTS

WORD_CLASSES = ("known", "seen", "novel")
CLASSES = ("all", *WORD_CLASSES)
CORPORA = {  # the scored file, then the training files
    "endev": "endev ensup enraw",
    "czdev": "czdev czsup czraw",
    "EWT": "en_ewt-ud-dev.conllu en_ewt-ud-train.conllu",
    "WNUT-17 (F1)": "emerging.dev.conll wnut17train.conll",
}
BASIC_CRF = "--crf --rnn_dim 0"
BOTH = "endev --train ensup enraw"
AWESOME = "--awesome", "--crf --awesome"
ENCODER = "--encoder FacebookAI/roberta-base"


@cache
def run(line: str) -> Run:
    """Run commands separated by semicolons on one model file, and return the last one's figures."""
    with tempfile.TemporaryDirectory() as folder:
        runs = [run_command(f"{stage} -m m.pkl --errors 3", folder) for stage in line.split(";")]
    print(f"{runs[-1].seconds:6.0f} s  {score(runs[-1]):.2f}  {line}", file=sys.stderr, flush=True)
    return runs[-1]


def with_flag(flag: str, line: str) -> str:
    return ";".join(f"{stage} {flag}" for stage in line.split(";"))


def untimed(lines: Sequence[str]) -> list[Run]:
    """Where only accuracy is wanted, two runs with one thread each finish sooner."""
    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(run, [with_flag("--threads 1", line) for line in lines]))


def score(result: Run) -> float:
    report = result.report
    if "many_to_one" in report:
        return report["many_to_one"]
    return report["entities"]["f1"] if "entities" in report else report["accuracy"]["all"]


def on(corpus: str, flags: str) -> str:
    scored, _, training = CORPORA[corpus].partition(" ")
    line = f"{scored} --train {training} {flags}"
    if corpus == "EWT":
        line += " --column xpos"
    return line.strip()


def over_seeds(lines: Sequence[str], seeds: int = 3) -> list[list[Run]]:
    """Return each line's runs, one for each seed."""
    runs = untimed([with_flag(f"--seed {seed}", line) for line in lines for seed in range(seeds)])
    return [runs[i : i + seeds] for i in range(0, len(runs), seeds)]


def by_class(lines: Mapping[str, str], seeds: int = 1) -> Table:
    rows = [["run", *CLASSES, "perplexity"]]
    for name, runs in zip(lines, over_seeds(list(lines.values()), seeds)):
        reports = [result.report for result in runs]
        cells = [spread([report["accuracy"][kind] for report in reports]) for kind in CLASSES]
        perplexity = mean(report["perplexity"]["all"] or float("inf") for report in reports)
        decimals = 3 if perplexity < 10 else 0
        rows.append([name, *cells, f"{perplexity:,.{decimals}f}"])
    return rows


def spread(values: Sequence[float | None]) -> str:
    numbers = [value for value in values if value is not None]
    if not numbers:
        return ""
    half_range = (max(numbers) - min(numbers)) / 2
    return f"{mean(numbers):.2f}" + (f" ± {half_range:.2f}" if half_range else "")


def headline() -> Table:
    every = list(CORPORA)
    models = {
        "": every,
        BASIC_CRF: ["endev", "czdev", "EWT"],
        "--crf": ["endev"],
        "--awesome": every,
        "--crf --awesome": every,
    }
    rows = [["flags", *CORPORA, "seconds on English", "peak MB"]]
    for flags, corpora in models.items():
        abroad = untimed([on(corpus, flags) for corpus in corpora[1:]])
        runs = dict(zip(corpora, [run(on("endev", flags)), *abroad]))
        cells = [f"{score(runs[corpus]):.2f}" if corpus in runs else "" for corpus in CORPORA]
        seconds = runs["endev"].seconds
        megabytes = max(result.megabytes for result in runs.values())
        name = f"`{flags}`" if flags else "none: the HMM"
        rows.append([name, *cells, f"{seconds:.0f}", f"{megabytes:,.0f}"])
    return rows


def encoder() -> Table:
    flags = ENCODER
    corpora = ["endev", "EWT", "WNUT-17 (F1)"]
    runs = [run(on("endev", flags)), *untimed([on(corpus, flags) for corpus in corpora[1:]])]
    return [["flags", *corpora], [f"`{flags}`", *(f"{score(result):.2f}" for result in runs)]]


def others() -> Table:
    trainers = {
        "NLTK TnT": peers.train_tnt,
        "NLTK perceptron": peers.train_perceptron,
        "python-crfsuite": peers.train_crfsuite,
    }
    baselines = [run(on(name, "")).report["baseline"]["all"] for name in ("endev", "czdev", "EWT")]
    rows = [["tagger", *CORPORA], ["most frequent tag", *(f"{b:.2f}" for b in baselines), ""]]
    for name, train in trainers.items():
        rows.append([name])
        for corpus, files in CORPORA.items():
            dev, sup = map(peers.read, files.split()[:2])
            tagger = train(sup)
            figure = peers.accuracy(tagger, dev)
            if "F1" in corpus:
                figure = 100 * f1_score([s.tags for s in dev], tagger([s.words for s in dev]))
            rows[-1].append(f"{figure:.2f}")
    return rows


def stopping() -> Table:
    """Train on nine tenths of ensup, and stop either on endev or on the last tenth."""
    sentences = find_data("ensup").read_bytes().splitlines(keepends=True)
    lines = {}
    with tempfile.TemporaryDirectory() as folder:
        train = Path(folder, "train")
        dev = Path(folder, "dev")
        cut = len(sentences) * 9 // 10
        train.write_bytes(b"".join(sentences[:cut]))
        dev.write_bytes(b"".join(sentences[cut:]))
        for name, flags in {"HMM": "", "`--crf --awesome`": "--crf --awesome"}.items():
            line = f"endev --train {train} enraw {flags}"
            lines[f"{name}, stopping on `endev`"] = line
            lines[f"{name}, with a separate `--dev`"] = f"{line} --dev {dev}"
        return by_class(lines)


def supervision() -> Table:
    flags = [
        "ensup",
        "ensup enraw --iterations 0",
        "ensup enraw",
        "ensup --init random",
        *(f"ensup enraw --lexicon words-gs-50.txt{more}" for more in ("", " --problex")),
        "ensup enraw --unigram",
        "ensup enraw --order 2 --method em --raw-weight 0.1",
    ]
    return by_class({f"`--train {f}`": f"endev --train {f}" for f in flags}, seeds=3)


def schedules() -> Table:
    em = "--method em --iterations"
    stages = [
        [f"ensup enraw {em} 1"],
        [f"ensup enraw {em} 10"],
        [f"ensup ensup ensup enraw {em} 10"],
        [f"ensup enraw --raw-weight 0.1 {em} 10"],
        ["ensup", f"enraw {em} 10"],
        ["ensup", "enraw --iterations 3"],
        ["ensup", "enraw --iterations 3", "ensup --iterations 3"],
        ["ensup", "ensup enraw"],
    ]
    lines = {}
    for stage in stages:
        name = ", then ".join(f"`{flags}`" for flags in stage)
        lines[name] = ";".join(f"endev --train {flags}" for flags in stage)
    return by_class(lines)


def ablations(kind: str, flags: str, extras: Sequence[str]) -> Table:
    changes = [*(f"--ablate {part}" for part in PARTS[kind]), *extras]
    lines = {f"`{change}`": f"{BOTH} {flags} {change}" for change in changes}
    return by_class({f"`{flags}`": f"{BOTH} {flags}"} | lines)


def hmm_parts() -> Table:
    return ablations("hmm", "--awesome", ["--order 1", "--unigram"])


def crf_parts() -> Table:
    return ablations("crf", "--crf --awesome", ["--rnn_dim 0", "--unigram"])


def decoders() -> Table:
    names = ["viterbi", "posterior", "beam", "greedy", "greedy-rtl", "sample", "local"]
    runs = untimed([f"{BOTH};endev --decoder {name}" for name in names])
    rows = [["decoder", "accuracy", "log-probability"]]
    for name, result in zip(names, runs):
        log_prob = result.report["log_prob"]["predicted"]
        rows.append([f"`{name}`", f"{score(result):.2f}", f"{log_prob:,.0f}"])
    rows.append(["the gold tags", "100", f"{runs[0].report['log_prob']['gold']:,.0f}"])
    return rows


def errors() -> Table:
    rows = [["model", *WORD_CLASSES, "commonest errors, gold → predicted"]]
    for name, flags in {"HMM": "", "basic CRF": BASIC_CRF, "biRNN-CRF": "--crf"}.items():
        report = run(on("endev", flags)).report
        listed = [f"{e['gold']} → {e['predicted']} {e['count']}" for e in report["errors"]]
        accuracies = [f"{report['accuracy'][kind]:.2f}" for kind in WORD_CLASSES]
        rows.append([name, *accuracies, ", ".join(listed)])
    return rows


def crf_raw() -> Table:
    lines = {f"`--train {f}`": f"endev --train {f} {BASIC_CRF}" for f in ("ensup", "ensup enraw")}
    return by_class(lines, seeds=3)


def curves() -> Table:
    """This one also draws the picture."""
    sizes = ["ensup4k", "ensup10k", "ensup25k", "ensup"]
    rows = []
    points = {}
    models = [(flags, "enraw") for flags in ("", BASIC_CRF)]
    for flags, raw in [*models, *product(AWESOME, ("", "enraw"))]:
        lines = [f"endev --train {size} {raw} {flags}" for size in sizes]
        scores = [list(map(score, runs)) for runs in over_seeds(lines)]
        points[flags, bool(raw)] = list(map(mean, scores))
        name = f"`{flags}`" if flags else "none: the HMM"
        rows.append([name, "yes" if raw else "no", *map(spread, scores)])
    tagged = list(map(peers.read, sizes))
    dev = peers.read("endev")
    theirs = [peers.accuracy(peers.train_crfsuite(sentences), dev) for sentences in tagged]
    words = [sum(len(sentence.words) for sentence in sentences) for sentences in tagged]
    draw_curves(words, {key: points[key] for key in product(AWESOME, (True, False))}, theirs)
    rows.append(["python-crfsuite", "no", *(f"{figure:.2f}" for figure in theirs)])
    return [["flags", "`enraw`", *(f"`{size}`" for size in sizes)], *rows]


def elsewhere() -> Table:
    rows = [["flags", "czdev", "with `czraw`", "EWT", "with `enraw`"]]
    for flags in AWESOME:
        czech = f"czdev {flags} --train czsup"
        web = on("EWT", flags)
        lines = [czech, f"{czech} czraw", web, f"{web} --train enraw"]
        runs = over_seeds(lines)
        rows.append([f"`{flags}`", *(spread(list(map(score, some))) for some in runs)])
    return rows


def teacher() -> Table:
    with tempfile.TemporaryDirectory() as folder:
        saved = Path(folder, "teacher.pkl")
        own = run_command(f"endev --train ensup10k {ENCODER} --save_path {saved}", folder)
        student = run(f"endev --train ensup10k enraw --crf --awesome --teacher {saved}")
    named = {"the teacher": own, "`--crf --awesome --teacher`": student}.items()
    return [["model", "accuracy"], *([name, f"{score(result):.2f}"] for name, result in named)]


def states() -> Table:
    flags = [f"--states 24{more}" for more in (" --init random", "", " --awesome")]
    rows = [["flags", "many-to-one", "V-measure"]]
    for name, runs in zip(flags, over_seeds([f"endev --train enraw {f}" for f in flags])):
        cells = [spread([r.report[key] for r in runs]) for key in ("many_to_one", "v_measure")]
        rows.append([f"`{name}`", *cells])
    return rows


def calibration() -> Table:
    """The raw figure is the same saved model's, with its temperature set back to 1."""
    rows = [["flags", "text", "raw", "calibrated", "accuracy", *(f"surest {n}%" for n in SUREST)]]
    for flags, corpus in product(("", *AWESOME), CORPORA):
        if flags or corpus == "endev":
            with tempfile.TemporaryDirectory() as folder:
                report = run_command(f"{on(corpus, flags)} -m m --confidence", folder).report
                saved = Path(folder, "m")
                model = Model.load(saved)
                model.temperature = RAW
                model.save(saved)
                raw = run_command(f"{CORPORA[corpus].split()[0]} -m m --confidence", folder).report
            errors = [figures["calibration"]["error"] for figures in (raw, report)]
            surest = (report["calibration"]["surest"][str(share)] for share in SUREST)
            cells = (f"{figure:.2f}" for figure in (*errors, report["accuracy"]["all"], *surest))
            rows.append([f"`{flags}`" if flags else "none: the HMM", corpus.split()[0], *cells])
    return rows


if __name__ == "__main__":
    tables = [headline, errors, others, supervision, schedules, hmm_parts, decoders, crf_raw]
    tables += [crf_parts, stopping, curves, elsewhere, states, calibration, teacher, encoder]
    run_sections("experiments.md", {f.__name__: f for f in tables})
