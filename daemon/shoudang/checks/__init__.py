"""Rules that serve every specification."""
