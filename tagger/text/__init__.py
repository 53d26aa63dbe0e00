"""Running text to sentences and words. The part that is trained is in tagger_base/splitting."""
