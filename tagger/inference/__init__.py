"""The lattice type, and what runs on it besides the algorithms in trellis.py."""
