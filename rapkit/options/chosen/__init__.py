"""Options whose chance of working and whose uses depend on reliabilities still to be chosen.

`listing` enumerates the options into the table of `choices`. Their formulas and `odds` are recorded
as `programs`, which `bounds` runs in the arithmetic of `intervals`.
"""
