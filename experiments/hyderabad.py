"""Retime the weekday RED and BLUE lines of the Hyderabad metro, with the assumed `metro` train."""

import tempfile

from common import RUNS, command, data_folder, write

import evotrain

rows = []
for route in ("RED", "BLUE"):
    case = evotrain.import_gtfs(data_folder() / "hyderabad-gtfs.zip", route=route, service="WK", train="metro")
    with tempfile.TemporaryDirectory() as folder:
        wall_s, peak_mb = command("solve", evotrain.save_case(case, folder), "--out", RUNS / case.name)
    result = evotrain.load_result(RUNS / case.name)
    again = evotrain.import_gtfs(RUNS / case.name / "gtfs.zip", route=route, service="WK", train="metro")
    times = [{trip.name: (trip.arrival_s, trip.departure_s) for trip in trips} for trips in (result.trips, again.trips)]
    rows.append(
        {
            "route": route,
            "trips": len(result.trips),
            "published_mj": result.baselines["published"],
            "net_mj": result.net_mj,
            "saving_percent": result.savings_percent["published"],
            **{
                key: result.details[key]
                for key in (
                    "driving_traction_saving_mj",
                    "driving_saving_mj",
                    "retiming_traction_saving_mj",
                    "published_breaches",
                )
            },
            "export_imports_alike": times[0] == times[1],
            "wall_s": round(wall_s),
            "peak_mb": round(peak_mb),
        }
    )
write("hyderabad", rows)
