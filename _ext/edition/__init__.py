"""The reader's edition: the book as plain notebooks that need no extension.

It uses the standard library alone, since ``ruin-utils book`` runs it where nothing but
the package is installed.
"""
