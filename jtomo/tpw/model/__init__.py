"""The form of the model, and its prior."""
