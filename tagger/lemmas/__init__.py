"""The lemmatiser, which reads a word and its tag. Start with lemmatiser.py.

Saved weights are found by the hashes of their features, so a change to a feature, or to how the
tables are made from the examples, is a change to the format of model files.
"""
