"""The report to hand over, and the view in a notebook."""
