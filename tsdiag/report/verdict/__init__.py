"""The one test that decides a report, and the way to its p-value.

`decide` runs the model's textbook test, gathers `facts`, takes the first of the `rules` that they
match, and re-tests by that rule's method. `marks` applies the same rules to the other rows.
"""
