"""The risk model and the questions asked of it."""
