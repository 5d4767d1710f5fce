"""Where a study's problems come from: the user, other libraries, and the suites."""
