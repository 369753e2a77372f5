"""Wiring a scenario to stages, with reuse and executors."""
