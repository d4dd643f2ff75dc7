"""Two sites, and ways to write them to a file."""

import io
import json

import openpyxl

CLEAN = "name,lat,lon\nZürich,47.375,8.51\nMayagüez,-18.25,-67.125\n"
PLACES = [[8.51, 47.375], [-67.125, -18.25]]


def workbook(**sheets):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    book.save(data)
    return data.getvalue()


def geojson(*geometries, properties=({"name": "Zürich"}, {"name": "Mayagüez"}), **members):
    features = [
        {"type": "Feature", "geometry": g, "properties": p}
        for g, p in zip(geometries, properties, strict=False)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features, **members})


def point(*coordinates):
    return {"type": "Point", "coordinates": coordinates}


ROWS = [["Name", "Lat", "Lon"], ["Zürich", 47.375, 8.51], [], ["Mayagüez", "-18,25", -67.125]]
