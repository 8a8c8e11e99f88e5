"""One model of a series: its terms, its likelihood, its search, its forecast and its code."""
