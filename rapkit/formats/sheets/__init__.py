"""Parts lists: CSV files and workbooks."""
