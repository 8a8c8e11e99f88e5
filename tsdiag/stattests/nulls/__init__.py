"""Ways to get a p-value, each written once for every test."""
