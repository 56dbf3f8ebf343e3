"""The public displays, which may run an audit before they draw it."""
