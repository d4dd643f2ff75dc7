"""Write relaylib/data/oslo_arrivals.csv from matcouply's bike.zip, given as the argument."""

import json
import sys
import zipfile
from collections import Counter
from datetime import UTC, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

from relaylib.support.files import as_csv
from relaylib.support.writing import write_whole

data = json.loads(zipfile.ZipFile(sys.argv[1]).read("bike.json"))["dataset"]
arrivals: Counter[tuple[str, int]] = Counter()
for hours, counts in data["oslo"].items():  # since the start of 2021, in UTC
    time = datetime(2021, 1, 1, tzinfo=UTC) + timedelta(hours=int(hours))
    if (local := time.astimezone(ZoneInfo("Europe/Oslo"))).weekday() < 5:
        arrivals.update({(station, local.hour): int(count) for station, count in counts.items()})
name, lat, lon = (
    data["station_metadata"][f"Arrival station {key}"] for key in ("name", "latitude", "longitude")
)
rows = sorted(
    [name[s], round(lat[s], 5), round(lon[s], 5), *(arrivals[s, hour] for hour in range(24))]
    for s in {station for station, _ in arrivals}
)
header = "name", "lat", "lon", *(f"{hour:02}h" for hour in range(24))
write_whole(
    Path(__file__).parents[1] / "relaylib/data", {"oslo_arrivals.csv": as_csv(header, rows)}
)
print(f"{len(rows)} stations, {arrivals.total():,} arrivals")
