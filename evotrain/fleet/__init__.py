"""Many trains: timetables, separation, reuse of braking energy, and the spread of delays."""
