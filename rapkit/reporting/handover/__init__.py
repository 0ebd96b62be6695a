"""A design report to hand over, as one web page or one workbook."""
