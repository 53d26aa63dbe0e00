"""Save a tiny model of each kind in the current format, with its answers. Nothing is replaced.

Run `python tests/record_fixtures.py` after raising FORMAT_VERSION or adding a kind.
"""

import json
import os
import tempfile

from kinds import FIXTURES, KINDS, SENTENCES, trained

from tagger.formats.model_file import FORMAT_VERSION

with tempfile.TemporaryDirectory() as folder:
    os.chdir(folder)
    for kind in KINDS:
        path = FIXTURES / f"v{FORMAT_VERSION}-{kind}.pkl"
        if path.exists():
            continue
        model = trained(kind, iterations=20)
        model.save(path)
        tags = model.tag(SENTENCES)
        batch = model.integerize(SENTENCES, tags)
        log_probs = model.log_probs(model.lattice(batch), batch.tags).tolist()
        record = {"sentences": SENTENCES, "tags": tags, "log_probs": log_probs}
        path.with_suffix(".json").write_text(json.dumps(record) + "\n")
