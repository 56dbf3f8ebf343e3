"""Results as text, tables, plots and pages. Each is handed a result, and none imports one."""
