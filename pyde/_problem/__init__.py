"""The user's problem, checked: its ranges, its objective and its constraints."""
