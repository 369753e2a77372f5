"""One function a figure, from stored results."""
