"""Parts lists in CSV files and workbooks, read in four stages.

1. `grid/` takes the cells out of a file.
2. `table/` puts a grid into one row a part, following a given `Shape`.
3. `reading/` guesses that shape and what each column means. Its result is a `Reading`.
4. `building/` follows a `Reading` to the arguments of a `Problem`, and guesses nothing.

`reader.py` runs them in turn. The other files here say what text means, for every stage.
"""
