"""Scorers hold a model's parameters, and never see the model. kinds.py names them all.

The handout's own are in hmm.py and crf.py. What the handout leaves open, such as how to smooth or
which learning rate to start from, is in their base classes here.
"""
