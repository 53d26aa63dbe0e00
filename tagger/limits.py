"""Sizes past which an input is taken to be a mistake. All are far above real use."""

MAX_TAGS = 2_000
MAX_SENTENCE_WORDS = 1_000_000
MAX_LINE_CHARACTERS = 32_000_000
MAX_DIMENSION = 4_096  # of --rnn_dim and --tag-dim
MAX_BEAM = 100_000  # of --beam and --nbest
