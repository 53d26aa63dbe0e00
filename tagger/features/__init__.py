"""Layers that turn words and tags into vectors and scores."""
