#!/bin/sh
# Make a virtual environment if there is no good one, and install into it. The Makefile runs this:
#     sh environment.sh FOLDER ARGUMENTS-FOR-PIP...
set -eu
folder=$1
shift

is_new_enough() {
    "$1" -c 'import sys; sys.exit(sys.version_info < (3, 10))' 2>/dev/null
}

find_python() {
    # Apple's python3 is 3.9, and a newer one may lie beside it under a longer name.
    for name in ${PYTHON:-python3 python3.13 python3.12 python3.11 python3.10 python3.14 python}; do
        if is_new_enough "$name"; then
            echo "$name"
            return
        fi
    done
    found=$("${PYTHON:-python3}" --version 2>/dev/null) || found="missing"
    echo "error: this needs Python 3.10 or later, but ${PYTHON:-python3} is $found." \
        "Install a newer one, from python.org for example, and run this again." \
        "To choose one, add PYTHON=/path/to/python." >&2
    return 1
}

# An earlier try may have left half an environment, or one with too old a Python.
if ! { is_new_enough "$folder/bin/python" && test -x "$folder/bin/pip"; }; then
    python=$(find_python)
    "$python" -m venv --clear "$folder"
fi

constraints=constraints.txt
if ! "$folder/bin/pip" install --quiet --constraint "$constraints" torch 2>/dev/null; then
    echo "cannot install $(cat "$constraints") here, so an older build will be tried" >&2
    constraints=$folder/constraints.txt
    sed 's/==/<=/' constraints.txt >"$constraints"
fi
"$folder/bin/pip" install --quiet --constraint "$constraints" "$@"
