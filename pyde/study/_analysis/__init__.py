"""Tables and statistical tests, from a study's runs."""
