"""What is known of words: their counts in training, their spelling, and their relatives."""
