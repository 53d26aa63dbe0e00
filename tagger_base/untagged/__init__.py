"""Ways to learn from text that has no tags: self-training, a teacher, and induced classes."""
