"""Tables of parameters that several models share, and what it takes to build them."""
