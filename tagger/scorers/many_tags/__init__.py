"""The improved models for hundreds of tags, which work on shortlists and on the parts of tags."""
