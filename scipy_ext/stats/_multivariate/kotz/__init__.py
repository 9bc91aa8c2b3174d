"""The Kotz distribution, its fits, and the tests among groups that rest on it."""
