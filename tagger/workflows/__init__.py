"""Jobs that use a model from above, through its public methods. Each file is one job."""
