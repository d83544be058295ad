"""What a result holds, as typed records and named tables. The summary, its reader and the manual come from these."""
