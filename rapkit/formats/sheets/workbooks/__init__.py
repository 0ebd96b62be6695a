"""Workbooks: xlsx, xls and ods, with what their formatting says."""
