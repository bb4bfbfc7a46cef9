"""Writing data with their times in UTC, as the FDSN marine standard says."""
