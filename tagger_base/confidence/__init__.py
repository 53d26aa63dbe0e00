"""How sure a model is of its tags and entities, and the temperature that makes that honest."""
