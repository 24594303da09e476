"""Rankings and statistics, computed from result rows."""
