"""The machinery beneath the top-level modules. It knows tensors, strings and files."""

__version__ = "1.0.0"
