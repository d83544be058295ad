"""A single-phase AC supply: sections, each fed by one transformer."""
