"""Measurements of speed and accuracy, beside the peers. They rewrite the tables in docs/."""
