"""The program that `gis` runs: PATH MOST_ROWS ENCODING in, a pickled list of layers out."""

import pickle
import sys
from contextlib import suppress

_MEMORY = 1536 * 2**20


def main(path: str, most: str, encoding: str) -> None:
    with suppress(ImportError, ValueError, OSError):  # not on every system
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (_MEMORY, _MEMORY))
    # pyogrio would spend a second on loading these, and None makes their import fail.
    sys.modules.update(dict.fromkeys(["geopandas", "pandas", "pyarrow"]))  # type: ignore[arg-type]
    import pyogrio.raw

    layers = []
    rows = 0
    for name, geometry in pyogrio.list_layers(path):
        if geometry is None or (path.endswith(".gpx") and name != "waypoints"):
            continue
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
