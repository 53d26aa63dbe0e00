"""Text as numbers: batches of sentences, counts of words, and features of their spelling."""
