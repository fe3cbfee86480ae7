"""The steps of the two readers, in the order that a file takes them.

1. `source` turns the file into rows of cells.
2. `layout` finds the header and the body among the rows, and gives a `Table`.
3. A `Table` becomes the result, whatever it was made from: in `bird_rows` if
   it has a row for each bird, in `sighting_rows` if it has one for each
   sighting, and in `files/_read_series.py` if it holds counts.

`programs` (MARK, E-SURGE) and `m_array` read the formats that have a layout
of their own, and `lookalikes` spots data that would be read as what they are
not. The other modules are tools for these steps: `cells`, `headings` and
`times` say what a cell holds, `table` is the container, and `birds` has what
the layouts of histories share.
"""
