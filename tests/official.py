"""Universal Dependencies' own validator and scorer."""

import io
import re

from udtools import Validator, udeval

_SAID = io.StringIO()
_VALIDATOR = Validator(lang="ud", level=2, output=_SAID)  # which is slow to build


def complaints(path):
    """Return what the validator says of a file at level 2, which is nothing if it is valid."""
    _SAID.seek(0)
    _SAID.truncate()
    state = _VALIDATOR.validate_files([str(path)])
    return _SAID.getvalue() or ("" if state.passed() else "failed")


def scores(gold, output):
    found = udeval.evaluate(*(udeval.load_conllu_file(str(path)) for path in (gold, output)))
    names = "Tokens Sentences Words UPOS XPOS UFeats AllTags Lemmas"
    return {name.lower(): 100 * found[name].f1 for name in names.split()}


def rebuilt(conllu):
    """Put the text together again from the tokens and MISC, as UD's guidelines describe."""
    letters = {"s": " ", "t": "\t", "r": "\r", "n": "\n", "p": "|", "\\": "\\"}

    def unescaped(value):
        return re.sub(r"\\(u....|.)", lambda m: letters.get(m[1]) or chr(int(m[1][1:], 16)), value)

    text, last_in_range = "", 0
    for row in (line.split("\t") for line in conllu.split("\n")):
        if len(row) < 10:
            last_in_range = 0
        elif "-" in row[0] or int(row[0]) > last_in_range:
            last_in_range = int(row[0].split("-")[-1])
            pairs = (part.split("=", 1) for part in row[9].split("|") if "=" in part)
            misc = {key: unescaped(value) for key, value in pairs}
            after = misc.get("SpacesAfter", "" if "SpaceAfter" in misc else " ")
            text += misc.get("SpacesBefore", "") + misc.get("SpacesInToken", row[1]) + after
    return text
