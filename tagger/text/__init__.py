"""Running text to sentences and words, by rules or by a tokenizer that is learned."""
