"""Checks of arguments and names, and the wording that their errors share."""
