"""Reading and writing: corpora, embeddings and model files."""
