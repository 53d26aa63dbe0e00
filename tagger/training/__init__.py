"""Estimation: the training loop, smoothing, and EM for mixtures."""
