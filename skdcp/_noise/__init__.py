"""Sampling noise: what DCP a fair classifier would show, and limits for the population."""
