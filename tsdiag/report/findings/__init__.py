"""A report's findings: those of the search in `modeling`, and the few that need a test instead."""
