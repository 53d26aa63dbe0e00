"""A model file: plain data in a pickle, and the way back from each released format."""
