#!/bin/sh
# Try the committed project as a new user would: only the required packages, outside the checkout.
set -eu
root=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
unset TAGGER_DATA PYTHONPATH
"${PYTHON:-python3}" -m venv env
git clone --quiet "$root" clone
env/bin/pip wheel --quiet --no-deps --wheel-dir dist ./clone
for source in dist/*.whl "git+file://$root"; do
    env/bin/pip install --quiet --constraint "$root/constraints.txt" "$source"
    for flags in "" "--crf --iterations 3"; do
        rm -f m.pkl
        # shellcheck disable=SC2086
        env/bin/tagger demodev --train demosup demoraw $flags --model m.pkl -o trained --quiet
        env/bin/tagger demodev --model m.pkl -o loaded --html page.html --quiet >/dev/null
        env/bin/tagger demodev --score trained loaded --quiet >/dev/null
        cmp trained loaded
        env/bin/python -c 'import pickle; print(pickle.load(open("m.pkl", "rb")).tag([["It", "ran"]]))'
    done
    echo "Dogs barked." | env/bin/tagger - -m english --format text | grep -Fx 'Dogs/NOUN barked/VERB ./PUNCT'
    env/bin/python - <<'END'
from tagger import Tagger
assert Tagger.load("english").tag(["Dogs", "barked"]) == [("Dogs", "NOUN"), ("barked", "VERB")]
assert Tagger(awesome=True).fit([["Dogs", "barked"]], [["N", "V"]]).predict([["Dogs"]]) == [["N"]]
END
    env/bin/pip uninstall --quiet --yes hmm-crf-tagger
done
