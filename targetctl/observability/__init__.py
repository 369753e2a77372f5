"""The empirical Gramian, and placement on a continuous line."""
