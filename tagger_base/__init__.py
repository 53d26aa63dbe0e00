"""What the HMM and the CRF share. It imports no `model`, `eval` or `decoding` but its own."""

from tagger.system.imports import SHARED, refuse_hidden

refuse_hidden(*SHARED)
