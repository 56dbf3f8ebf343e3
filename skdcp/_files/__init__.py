"""Files become counts or frequencies."""
