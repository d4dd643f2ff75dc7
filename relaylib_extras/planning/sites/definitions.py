"""Definitions of reference systems that name a file.

A PROJ string, WKT or PROJJSON may name a grid of datum shifts, or a file of further definitions.
PROJ opens that path or address, in some cases as it parses the definition. So the text is looked
at before PROJ or GDAL gets it.
"""

import json
import re

from .remedies import Unclear

_KEY = r"(grids|file|model|init)"  # how PROJ's parameters that take a file end
_NAMES_A_FILE = re.compile(
    rf"""{_KEY}[\s;]*=                      # in a PROJ string, also one inside WKT
    | ["“](\w*grids|{_KEY})["”]\s*[,:]      # as a key of JSON, or as PROJ4_GRIDS in WKT 1
    | PARAMETERFILE | GEOIDMODEL\W+PROJ\s   # in WKT 2
    | "value"\s*:\s*"                       # in PROJJSON, where other values are numbers
    """,
    re.VERBOSE | re.IGNORECASE,
)
# Phrases of that form that mean no file of the user's: "no shift", and a code in PROJ's own lists.
_HARMLESS = re.compile(
    r"""nadgrids=@?null(?=\s*$|\s+[+\w]|"\s*(\]|,\s*(SPHEROID|ELLIPSOID|"ellipsoid")))
    | ("PROJ4_GRIDS",|PARAMETERFILE\["[\w ]*",|"(value|nadgrids)":)\s*"@?null"
    | init"?[=:]\s*"?(epsg|esri|ignf|nad27|nad83):\w+(?![^\s"])
    """,
    re.VERBOSE | re.IGNORECASE,
)
_JSON_ESCAPE = re.compile(r"\\u[0-9a-fA-F]{4}|\\[nrtf]")


def require_no_file(definition: str) -> None:
    """Refuse a definition that would make PROJ open a file.

    >>> require_no_file("+proj=merc +a=6378137 +b=6378137 +nadgrids=@null +wktext")
    """
    text = _JSON_ESCAPE.sub(lambda escape: json.loads(f'"{escape[0]}"'), definition)
    text = _HARMLESS.sub(" ", text)
    found = _NAMES_A_FILE.search(text)
    if found:
        phrase = text[found.start() : found.start() + 100]
        raise Unclear(
            f"its reference system names a file, which is never opened ({phrase!r})",
            "give {crs} an EPSG code instead, and remove a .prj file; or export the sites "
            "in EPSG:4326",
        )
