"""The loops of SGD and EM, with their schedules, optimizers, stopping and smoothing."""
