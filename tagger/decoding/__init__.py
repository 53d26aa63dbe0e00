"""From a lattice to answers: the decoders, and the posteriors of tags and of entities."""
