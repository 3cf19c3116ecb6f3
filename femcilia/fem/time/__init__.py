"""The evolution in time. Other code sees it only as a `Solution`."""
