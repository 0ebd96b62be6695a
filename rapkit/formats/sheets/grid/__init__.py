"""The first stage: the cells of a CSV file or a workbook, as rows of text."""

from rapkit.formats.sheets.grid.rows import Row as Row
