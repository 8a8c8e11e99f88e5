"""Reading what a user passes: values, frames, dates and options."""
