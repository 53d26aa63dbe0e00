"""The special words and tags, spelled as the course spells them."""

OOV_WORD = "_OOV_"  # stands for any word that is out of the vocabulary
BOS_WORD = "_BOS_WORD_"  # before the beginning of a sentence
EOS_WORD = "_EOS_WORD_"  # after the end of a sentence
BOS_TAG = "_BOS_TAG_"
EOS_TAG = "_EOS_TAG_"
