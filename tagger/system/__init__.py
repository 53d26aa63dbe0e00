"""The process that we run in: its import path, its memory, and signs of its progress."""
