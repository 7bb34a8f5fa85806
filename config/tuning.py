"""The solver's tuning: each number with its unit, and the kind of case that needs it.

None of these changes the market's model. They decide how fast a pass is, and which schedule within the gap it finds.
They are not settings, and may change in any release. docs/solver.md describes the method.

A name that ends in _GAPS counts in target gaps: 1 is `solver.gap` times the supply cost, in dollars.
"""

# The time budget

# Searching leaves this share of the time limit to the SCUC iteration. For windy days, whose search could use it all.
RESERVED_TIME_SHARE = 0.2
# The pricing run gets at least this long after the limit. For short limits, which would otherwise publish nothing.
LEAST_OVERTIME_S = 60

# Rounds of commitment and network

# Each new commitment moves the linearisation, which may favour yet another. For near-identical units on lossy lines.
MAX_RELINEARISED_COMMITMENTS = 12
# Of those, this many may turn out dearer than the incumbent. For twin units on separate lines, which swap for ever.
MAX_FAILED_COMMITMENTS = 2

# The SCUC iteration

# An interval is linearised again at this share of a tolerance. For intervals that ramps would push over it next.
RELINEARISE_TOLERANCE_SHARE = 0.5
# Iterations after convergence, to bring the trust region's price down to that share too. For nearly equal bids.
MAX_SETTLING_ITERATIONS = 12
# After this many, an interval that passes is left alone, and a step back over a jump of the loss factors is rejected.
# For large grids, where each interval that moves may make its neighbour fail, and for hot days at reactive limits.
OVERDUE_ITERATIONS = 16
# If it fails, up to so many idle units that hold a voltage are started in turn. For a hot day in a weak pocket.
MAX_VOLTAGE_STARTS = 3

# Stepping back from a dispatch that has no AC solution

# The shares of the step that are tried. For a weak line that the lossless dispatch takes beyond its peak.
STEP_BACK_SHARES = (0.5, 0.25, 0.125)
# Each failure in a row makes the trust region this much stiffer. For shortages, where the gain is a penalty's.
STEP_BACK_STIFFENING_FACTOR = 8.0
# After this many, every node that took part is held too. For lines with little resistance, and so little curvature.
MAX_CURVATURE_ONLY_FAILURES = 3
# After this many with no success, the interval uses DC flows. For a unit whose minimum load is beyond a line's peak.
MAX_STEP_BACKS = 8

# The trust region

# A node's radius is the move that changes its delivery factor by this much: a fifth of the default tolerance.
TARGET_FACTOR_CHANGE = 0.0004
# A radius changes at most by this factor in one iteration, and each penalty segment is this much wider and dearer than
# the last. For meshed grids, where neighbours change a node's losses too.
TRUST_GROWTH_FACTOR = 4.0
# The price of the first penalty segment, $/MWh: a twentieth of the default price tolerance.
FIRST_PENALTY_PRICE = 0.025
# Penalties take the energy price as at least this, $/MWh. For windy hours, in which it is near zero.
LEAST_ENERGY_PRICE = 20.0
# A step that changes a delivery factor by this much sets the radius at once. For the first steps on a weak line.
WEAK_LINE_FACTOR_CHANGE = 0.02
# From this iteration on, an interval with unsettled prices gets the exact curvature of so many nodes, with
# penalty segments that grow by this factor. For nodes that trade places behind one weak line.
EXACT_CURVATURE_ITERATION = 5
CURVATURE_NODES = 8
CURVATURE_SEGMENT_FACTOR = 2.0
# There a node that turns back by less than this share of its last step is converging, and gets no radius.
CONTRACTION_SHARE = 0.7

# The linear relaxations

# A model with no more rows than this goes to the MILP solver whole. For the worked cases, where stages only cost time.
MAX_UNSTAGED_ROWS = 5_000
# The first relaxation has periods of this length. For RTS-GMLC, where they already settle most statuses.
COARSE_PERIOD_HOURS = 4
# The relaxations keep so many intervals apart. For the ramp at sunset, which an hour's mean hides.
TIGHT_INTERVALS = 4
# The first relaxation gets new loss factors this many times. For AC cases, whose commitment depends on them.
COARSE_LOSS_ROUNDS = 3
# The most solves of one relaxation while rows are added and statuses freed. For large grids with many contingencies.
MAX_RELAXATION_ROUNDS = 20
# A finer relaxation frees the statuses this near to a start, a stop or a fraction. For starts between period edges.
REFINE_WINDOW_MINUTES = 60
# Heuristics take the target gap as at least this share of the cost. For `solver.gap = 0`, which they can't reach.
LEAST_HEURISTIC_GAP_SHARE = 1e-3
# What fixed statuses may cost their units: at first, and when the prices serve a bound. For pglib-uc's large fleets.
FIRST_OPPORTUNITY_COST_GAPS = 0.1
BOUND_OPPORTUNITY_COST_GAPS = 0.03
# One round frees this share of the fixed units, or at least this many. For those fleets, to keep the warm start.
FREED_UNIT_SHARE = 0.2
LEAST_FREED_UNITS = 8
# Rows that the first round adds in an interval, for each so many branches; later rounds double it. For large grids,
# where most overloads vanish with the worst ones.
FIRST_ROWS_PER_INTERVAL = 2
BRANCHES_PER_ROW = 500
# A row with this share of its limit to spare is dropped until it is violated again. For large grids' dense rows.
DROP_ROW_SPARE_SHARE = 0.05

# Clusters of units

# Units at one node with equal limits move as one if their costs differ by less than this share. For plants that a
# grid file lists unit by unit, as the California Test System does.
CLUSTER_COST_SHARE = 0.02
# Clusters are used beyond the first relaxation if they leave at most this share of the columns. For the same.
CLUSTERED_COLUMN_SHARE = 0.5

# The branch and bound

# The most dives in the search for a first commitment. For windy days, which a few large units decide.
MAX_FIRST_DIVES = 5
# It ends when a commitment is this near to the lowest leaf. For easy days, where the first is good enough.
FIRST_COMMITMENT_GAPS = 0.6
# After this many solves, one that can be proven will do. For windy days, whose dives are slow and gain little.
QUICK_SEARCH_SOLVES = 130
PROVABLE_COMMITMENT_GAPS = 0.9
# Neighbouring statuses within this of each other are one run. For units with long minimum up times.
SAME_STATUS_TOLERANCE = 0.02
# A program with no more columns than this gets one dive. If that ends this far above the relaxation, the MILP solver
# takes over, for this gap or this many nodes. For pglib-uc's windy days.
MAX_FALLBACK_MILP_COLUMNS = 15_000
FALLBACK_MILP_GAPS = 1.3
FALLBACK_MILP_TOLERANCE_GAPS = 0.25
FALLBACK_MILP_NODES = 500
# In gap closing it stops to prove its estimates after each of these counts of solves, and then takes the market's own
# intervals. For targets below the default. An hourly market goes to the MILP solver after the first, or
# at once if it is small.
HOURLY_SEARCH_SOLVES = (200, 600, 1800)
INTERVAL_SEARCH_SOLVES = 200
# So many statuses are tried both ways before one is chosen. For fleets in which most fractions just pass to a twin.
STRONG_BRANCHES = 3
# In that choice each side counts as rising by this much more. For the same, where one side often doesn't rise at all.
LEAST_BRANCH_RISE_GAPS = 0.002
# The solve of a side stops this far above the bound that is needed. For a large unit that can't be spared.
BRANCH_CUTOFF_GAPS = 1.0
# A commitment or a node gets this many power flows. For a pocket whose limits bind only once its last unit is off.
SEARCH_POWER_FLOWS = 3
# It gets loss cuts if the losses that it misses are worth this much. For windy days, with their long flows.
MISSED_LOSSES_GAPS = 0.05
# If its own power flow adds this much, more units may start. For the same pocket.
RECOMMIT_GAPS = 0.3
# Another commitment must save this much. For fleets with many nearly equal ones.
LEAST_SAVING_GAPS = 0.05

# The dive

# Rounding a status is expected to cost this share of the minimum-load cost at stake. For fleets of twin units.
ROUNDING_COST_SHARE = 0.25
# A rounding that costs no more than this is taken without trying the others. For the same fleets.
FREE_ROUNDING_GAPS = 0.005
# With more statuses than this in an interval, a dive rounds in batches and among the doubtful units only. For pglib-uc.
LARGE_FLEET_STATUSES = 200
# Statuses above each of these levels are tried at 1 together. For those fleets.
BATCH_STATUS_LEVELS = (0.3, 0.6, 0.85)
# Such a batch may spend this share of its units' part of the goal, which counts as at least the second share.
BATCH_GOAL_SHARE = 0.6
LEAST_BATCH_UNIT_SHARE = 0.2
# A commitment gets more dives, each with the statuses of so many hours free. For a first rounding that later ones undo.
DIVE_WINDOW_HOURS = 16
# They are expected to save this much, so a dive goes on that far beyond its cutoff. For the same.
WINDOW_GAIN_GAPS = 0.15
# If time ends the dive, a status above this is rounded up. A unit too many only costs, and one too few risks shortage.
ROUND_UP_THRESHOLD = 0.2

# Neighbourhoods

# The statuses this near to a fractional one are free in a dive. For minimum up times, which move a start.
NEIGHBOURHOOD_MINUTES = 120
# So are up to this many idle units that would start if the dearest share of intervals were some times dearer, unless
# they would lose too much at the true prices. For a peak that the relaxation covers with a sliver of a large unit.
MAX_SUBSTITUTE_UNITS = 24
SUBSTITUTE_WINDOW_MINUTES = 60
PEAK_INTERVAL_SHARE = 0.1
PEAK_PRICE_FACTOR = 4
MAX_SUBSTITUTE_LOSS_GAPS = 2
# The local search moves starts and stops by up to this much. For quarter-hour peaks that an hourly commitment misses.
LOCAL_WINDOW_MINUTES = 45
# It also frees the units with most opportunity cost: this many, and one more for each so many in the fleet.
LOCAL_UNITS = 8
FLEET_UNITS_PER_LOCAL_UNIT = 20

# Price spikes

# A price is a spike if it passes the median by this factor. For quarter-hour peaks that an hourly commitment misses.
SPIKE_PRICE_FACTOR = 5
# A move counts as a cure if it lowers a spike by this share. For peaks at which many moves save a few dollars.
LEAST_CURE_SHARE = 0.1
# A unit may cure a relaxed limit if its shift factor is at least this. For overloads on radial lines of large grids.
LEAST_RELIEF_FACTOR = 0.02
# Moves are made together among this many times as many units as the local search frees. For wide shortages.
CURE_UNITS_FACTOR = 3
# Those change statuses within this of a spike. For peakers' minimum up times.
CURE_WINDOW_MINUTES = 135
# The dispatch may then change this far from a free status. For the ramps around it.
CURE_MARGIN_MINUTES = 60
# So many cures get a SCUC iteration, for each commitment that the search finds. For days with many spikes.
MAX_CURES = 24
# Solves in the search of one unit's statuses around one spike. For spikes of several intervals.
MAX_MOVE_SOLVES = 24
# A commitment is nearly equal if its cost is within this share of the supply cost. For the notice `knife_edge`.
NEARLY_EQUAL_COST_SHARE = 5e-4
# So many of them get a pricing run of their own. For days with many spikes.
MAX_KNIFE_EDGES = 5

# Closing the gap

# A bound at hourly prices that is short by more than this gets each interval's own. For starts within an hour.
HOURLY_PRICE_ERROR_GAPS = 0.5
# A new commitment leaves this much for what its own linearisation will change. For AC cases.
RELINEARISATION_MARGIN_GAPS = 0.15
# The MILP solver stops at this, so that its own tolerances don't leave the result just above the target.
WHOLE_MODEL_GAPS = 0.98

# Repairing a commitment

# For a unit that can't follow a plan, an interval offline too many weighs this much more than one online too many.
LOST_ONLINE_WEIGHT = 2.0
# Nodes for one resource's modes, a decommitment, or a window of a replay. For storage at negative prices.
ROUNDING_NODES = 200

# Large linear programs

# A node's injection gets a column of its own where that saves this many matrix entries. For nodes with many units.
SHARED_INJECTION_ENTRIES = 40
# With this many entries in network rows, a program is first solved in parts of so many intervals. For large grids.
DENSE_NETWORK_ENTRIES = 300_000
PART_INTERVALS = 4
# There the search leaves out shift factors that are this near to a row's median. For the same grids.
LEAST_SEARCH_SHIFT_FACTOR = 1e-4
# A start from a basis is given up after this many simplex steps, plus so many for each row, or fewer where parts
# offer another start. For the same grids.
LEAST_SIMPLEX_STEPS = 5_000
WARM_STEPS_PER_ROW = 2.0
DENSE_WARM_STEPS_PER_ROW = 0.3
# After statuses are freed, the primal method gets this many more than there are new rows, and then the dual one takes
# over. For windy days, where it can stall.
SPARE_PRIMAL_STEPS = 2_000
# A network row reads a unit's status only if that matters by this share of its capacity. For keeping rows sparse.
LEAST_TIGHTENING_SHARE = 0.01

# Other processes

# A MILP with this many matrix entries runs in a process that can be killed. For large roots, where HiGHS overruns.
WORKER_NONZEROS = 50_000
# A process helps to build the model for each so many units × intervals, in batches of this size. For large fleets.
CELLS_PER_BUILD_WORKER = 20_000
BUILD_BATCH_CELLS = 1_000
