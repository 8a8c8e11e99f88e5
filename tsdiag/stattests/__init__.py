"""The tests: their statistics, null distributions, rules and results."""
