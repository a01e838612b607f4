"""Checks of arguments other than graphs."""
