"""A model in the user's terms: its table, its forecast, its code and its fit in statsmodels."""
