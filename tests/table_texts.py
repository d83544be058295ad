"""A small line and a small train as CSV text, and ways to vary them."""

from pathlib import Path

from openpyxl import Workbook

import evotrain

STATIONS = "Station,Post (m)\nAsh,0\nBay,2000\nCove,4000"
GRADIENTS = "From (m),To (m),Gradient (‰)\n0,2000,5\n2000,4000,-5"
LIMITS = "From (m),To (m),Speed limit (km/h)\n0,4000,80"
LINE = {"stations": STATIONS, "gradients": GRADIENTS, "limits": LIMITS}
TRAIN_ROWS = {
    "Mass": "200,t",
    "Top speed": "80,km/h",
    "Resistance A": "3.5,kN",
    "Traction force": "240,kN",
    "Traction power": "1600,kW",
    "Electric brake force": "190,kN",
}


def train_text(*added, without=(), head="Parameter,Value,Unit,Remark"):
    rows = [f"{key},{value}" for key, value in TRAIN_ROWS.items() if not key.startswith(without)]
    return "\n".join([head, *rows, *added])


def with_column(table, header, *cells):
    return "\n".join(f"{row},{cell}" for row, cell in zip(table.splitlines(), (header, *cells), strict=True))


def saved(folder: Path, content, as_workbook=False) -> Path:
    """Text becomes a CSV file, and a mapping a folder of them or a workbook."""
    if isinstance(content, str):
        (folder / "table.csv").write_text(content, "utf-8")
        return folder / "table.csv"
    if as_workbook:
        book = Workbook()
        book.remove(book.active)
        for name, text in content.items():
            sheet = book.create_sheet(name)
            for row in text.splitlines():
                sheet.append(
                    [float(c) if c.lstrip("-").replace(".", "", 1).isdigit() else c or None for c in row.split(",")]
                )
        book.save(folder / "tables.xlsx")
        return folder / "tables.xlsx"
    (folder / "tables").mkdir(exist_ok=True)
    for name, text in content.items():
        (folder / "tables" / f"{name}.csv").write_text(text, "utf-8")
    return folder / "tables"


def limits_kmh(line, origin, destination, posts_m):
    """The limit that a train of no length meets at each post."""
    route = evotrain.Route.between(line, evotrain.read_train("metro"), origin, destination)
    distances_m = [abs(post_m - route.origin.post_m) for post_m in posts_m]
    return [
        round(3.6 * min((mps for start, end, mps in route.limits if start <= at < end), default=0))
        for at in distances_m
    ]
