"""The text that the kernels were tested against. `make record-kernels` writes this."""

DIGESTS = {
    "trellis.py": "6709e3c32cda35cdcb1b73d8c23f8c83",
    "logsumexp_safe.py": "25f75866cb91f6b8ac8187b4fa280348",
    "tagger/inference/lattice.py": "7bbff0edc9f0c4bf52e0182f5a0da555",
    "tagger/inference/ngrams.py": "5a65f328f6e40a9a95616ba7b771a843",
    "tagger/inference/pieces.py": "e03a8edcd140d1e89dbbd40a873423dd",
    "tagger/inference/shortlist.py": "42cd33f43d97e5c98ddac47be5aeba05",
    "tagger/inference/steps.py": "450bee9ee654e6b60af64bf8c1dfb1c1",
    "tagger/features/spelling.py": "7409d659cb790712a50ed792437793d7",
    "tagger/inference/pruning.py": "2c094cd30b00021a6dbedf6a1c0f3ac0",
    "tagger/inference/rows.py": "6663b674aa9723660f9f76cf3a8180d0",
    "tagger/layers/lstm.py": "d15f24bbaed431da32d36c61ecaadc51",
}
