"""Criteria, searches, constraints and reliability, on any prior."""
