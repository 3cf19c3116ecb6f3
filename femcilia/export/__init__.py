"""Results as files for other programs: CSV tables, VTU series and figures."""
