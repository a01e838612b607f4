"""Samples to batches to block fits, through joblib; and fit files."""
