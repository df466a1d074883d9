"""The database: its tables, and how inputs, jobs and results are kept in them."""
