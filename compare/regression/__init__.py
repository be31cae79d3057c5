"""What changed in a model and what that moved: between two versions, or since a baseline."""
