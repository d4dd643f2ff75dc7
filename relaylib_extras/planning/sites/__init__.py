"""Reading sites from files as people save them.

`reader` leads a file through these steps:

1. `formats` tells its format, and `text`, `workbooks`, `geojson`, `records`, `kml` or `gis` makes a
   `Table` of it. `features` does so for a data frame. `headers` finds the header, where one has to
   be found.
2. `columns` chooses a column for each role, such as "lat" or "weight", by its title.
3. `gathering` copies those columns out of the rows.
4. `conversion` makes numbers of their cells, and `reference` makes degrees or metres of those.

Whatever stands by a coordinate is understood, refused, or named in a note. `compass`, `units` and
`qualifiers` know the words. `signs` looks at the titles, `hemispheres` and `neighbours` at the
columns, and `misfits` and `remarks` at the rows.

Throughout, `asked` holds the options that the user gave, as text.
"""

from .base import Sites, where
from .reader import puerto_rico, read_again, read_sites

__all__ = ["Sites", "puerto_rico", "read_again", "read_sites", "where"]
