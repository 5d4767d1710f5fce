"""Plans a study and carries out its runs."""
