"""Earlier names for two modules of tagger/workflows/."""
