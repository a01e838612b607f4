"""The ``sbmts`` command: a thin layer over the library, with a file for each command."""
