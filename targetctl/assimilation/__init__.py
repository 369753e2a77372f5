"""The ensemble square-root filter and 4D-Var."""
