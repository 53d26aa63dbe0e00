"""What makes a user's subclass the model: its overrides are called, and its parameters trained."""
