"""The DuckDB workspace, and all SQL on stored data."""
