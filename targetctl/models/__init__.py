"""The model protocol and the toy models."""
