"""Compiled stand-ins for plain functions. These modules need numba; backends.py loads them."""
