"""Splitting as a tagging problem, and a model's ways with running text."""
