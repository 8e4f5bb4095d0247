"""The screens. Each turns the model into a View, and a key into an action."""
