"""The kinds of term, one to a file. `kinds.py` lists those that the search tries."""
