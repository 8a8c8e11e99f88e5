"""From index labels to dates, their regular grid and its seasonal periods."""
