"""How much femcilia accepts. Each limit is far above real use, and is checked before any large allocation."""

MAX_CASE_BYTES = 2**20
"""A case file is a page of text; more than this is some other file."""

MAX_FILE_BYTES = 200 * 2**20
"""A table, a surface or a mesh, also after decompression. A case holds its files in memory."""

MAX_TABLE_ROWS = 2_000_000
MAX_TABLE_COLUMNS = 1_000

MAX_SCATTERED_POINTS = 300_000
"""Their Delaunay cells are then about as many as those of the largest solid."""

MAX_SOLID_CELLS = 2_000_000
MAX_VERTICES = 20_000
"""Of a polygon. The search for crossing edges can take the square of this many steps."""

MAX_MODE = 512
"""The highest Blake mode. It also ends the series of a band and of a measured slip."""

MAX_LEGS = 100
MAX_TIMES = 100_000
MAX_SNAPSHOTS = 1_000
MAX_PATCHES = 1_000
MAX_THRESHOLDS = 20
MAX_PROBES = 1_000
MAX_SWEEP_CASES = 100_000
MAX_UNKNOWNS = 2_000_000

MAX_FIELD_VALUES = 5_000_000
"""The distinct points times the distinct times of a table of c: the solver gives every pair."""

MIN_TOLERANCE, MAX_TOLERANCE = 1e-10, 0.1
"""Rounding spoils a tighter one, and an error estimate means little at a looser one."""

MIN_PECLET, MAX_PECLET = 1e-6, 1e8
MIN_TIME, MAX_TIME = 1e-9, 1e9
MAX_LENGTH = 1e9
MAX_RATE = 1e9

MIN_BAND_WIDTH = 2.0
"""Degrees. MAX_MODE modes fit three waves across such a band."""

MIN_CAP = 0.01
"""Degrees."""

MAX_MAGNITUDE = 1e100
"""Concentrations and other plain numbers: their squares must stay inside floating point."""

MAX_AMPLITUDE = 1e6
"""A mode's B_n. Speeds are in units of U, so a faster stroke is a larger Péclet number."""

MIN_ASPECT, MAX_ASPECT = 0.1, 20.0
MIN_CELL_SIZE, MAX_CELL_SIZE = 0.05, 50.0
"""Lengths are in cell radii, so an outline outside this range is in some other unit."""

MIN_PREY_RADIUS, MAX_PREY_RADIUS = 1e-6, 3.0
"""In cell radii. A much larger prey would not follow the flow, and is likelier a length in µm."""

MIN_GAP, MAX_WALL = 0.02, 1e4
"""The gap is that to a wall or an outer sphere, over the cell's size."""
