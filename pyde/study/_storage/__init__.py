"""Keeps a study's runs on disk, and reads results that were made elsewhere."""
