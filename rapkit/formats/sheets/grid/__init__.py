"""The first stage: the cells of a CSV file or a workbook, as rows of text."""
