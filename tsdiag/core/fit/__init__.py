"""What is known of a fit: its residuals, its estimated parts and its description."""
