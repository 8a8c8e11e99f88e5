"""Reading values, dates and options, and what is known of the fit behind the values."""
