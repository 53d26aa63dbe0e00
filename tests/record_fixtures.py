"""Save a tiny model of each kind in the current format, with its answers. Nothing is replaced.

Run `PYTHONPATH=. python tests/record_fixtures.py` after raising FORMAT_VERSION or adding a kind.
"""

import json
import os
import tempfile
from pathlib import Path

from kinds import ENTITIES, FIXTURES, KINDS, SENTENCES, trained

import tag
from model import Model
from tagger.formats.model_file import FORMAT_VERSION


def with_entities():
    """This one has a scheme and remembers a column."""
    Path("entities").write_text(ENTITIES)
    tag.main(["entities", "--train", "entities", "--column", "xpos", "--model", "m.pkl", "-q"])
    return Model.load("m.pkl")


with tempfile.TemporaryDirectory() as folder:
    os.chdir(folder)
    for kind in [*KINDS, "hmm-entities"]:
        path = FIXTURES / f"v{FORMAT_VERSION}-{kind}.pkl"
        if path.exists():
            continue
        model = trained(kind, iterations=20) if kind in KINDS else with_entities()
        model.save(path)
        tags = model.tag(SENTENCES)
        batch = model.integerize(SENTENCES, tags)
        log_probs = model.log_probs(model.lattice(batch), batch.tags).tolist()
        record = {"sentences": SENTENCES, "tags": tags, "log_probs": log_probs}
        path.with_suffix(".json").write_text(json.dumps(record) + "\n")
