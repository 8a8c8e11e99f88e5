"""What a series or a fit's residuals are made of: seasons, a level, autocorrelation, a variance.

Where two components could explain the same evidence, both are fitted and compared. The outlier
search and a report's findings both start from the result.
"""
