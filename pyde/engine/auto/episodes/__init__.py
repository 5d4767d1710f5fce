"""The searches that `auto` runs one after another."""
