"""The program that `gis` runs: PATH MOST_ROWS ENCODING LAYER in, a pickled list of layers out.

GDAL opens the whole file anew for each layer. So if a layer is called LAYER, only that is read.
"""

import pickle
import sys
from contextlib import suppress

_MEMORY = 1536 * 2**20
_MOST_LAYERS = 20  # only one can be used, and these are enough for a message that offers a choice


def main(path: str, most: str, encoding: str, wanted: str) -> None:
    with suppress(ImportError, ValueError, OSError):  # not on every system
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (_MEMORY, _MEMORY))
    # pyogrio would spend a second on loading these, and None makes their import fail.
    sys.modules.update(dict.fromkeys(["geopandas", "pandas", "pyarrow"]))  # type: ignore[arg-type]
    import pyogrio.raw

    names = [name for name, geometry in pyogrio.list_layers(path) if geometry is not None]
    if path.endswith(".gpx"):
        names = [name for name in names if name == "waypoints"]
    asked_for = [name for name in names if name.casefold() == wanted.casefold()]
    layers: list[dict[str, object]] = []
    rows = 0
    for name in asked_for or names:
        if len(layers) == _MOST_LAYERS:
            break
        rows += pyogrio.read_info(path, name, force_feature_count=True)["features"]
        if rows > int(most):
            sys.exit(f"a file may have at most {int(most):,} rows")
        about, _, shapes, arrays = pyogrio.raw.read(
            path, name, encoding or None, force_2d=True, datetime_as_string=True
        )
        if not len(shapes):
            continue
        titled = zip(about["fields"], arrays, strict=True)
        columns = {str(title): array.tolist() for title, array in titled}
        layers.append(
            {"name": str(name), "crs": about["crs"], "shapes": shapes.tolist(), "columns": columns}
        )
    pickle.dump(layers, sys.stdout.buffer)


if __name__ == "__main__":
    main(*sys.argv[1:])
