"""The calls that do more than test: orders, better models, outliers, AR(1) and panels."""
