"""CoNLL-U as Universal Dependencies' own tools see it: its rows, its spacing, and its rules."""
