"""Names that earlier releases, and their model files, use. The code is in the package `tagger`."""
