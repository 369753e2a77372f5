"""Stage files and exports."""
