"""Keeps a study's runs on disk."""
