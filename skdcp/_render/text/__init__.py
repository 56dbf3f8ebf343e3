"""Findings in plain words, which the summaries and the pages share."""
