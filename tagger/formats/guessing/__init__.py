"""What the layouts share in deciding how a file is to be read, always from the bulk of it."""
