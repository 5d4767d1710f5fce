"""Reads results that were made elsewhere, as people and programs save them, without guessing."""
