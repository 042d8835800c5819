"""Every weight in the choice of a control structure. They were calibrated to four plants' published structures.

The unit of cost is one stirred tank's lag, or a factor of ten in gain, in a loop of weight 1.
"""

# How poor a pair is on its own.
AGAINST_THE_FLOW = 2.0  # added to the lag of a valve that acts upstream, which it does only through other loops
MOST_LAG = 10.0  # the far valves are all as bad
UNPLACED_LAG = 5.0  # of a handle with no place on the flowsheet: neither near nor out of the question
LONG = 1.0  # a loop across another hold-up relies on that hold-up's loop
NO_GAIN = 4.0  # factors of ten, beyond which a gain counts as none; so does a relative gain that is not positive
PER_TENFOLD_RELATIVE_GAIN = 0.5  # away from 1; tuning copes with interaction better than with lag

# What that counts for, by loop.
FIRST_LOOP, LAST_LOOP = 8.0, 2.0  # of the economic loops: tight control saves most on the dearest limit
INVENTORY = 0.2  # a level may swing at no cost, so it takes what the economic loops leave
GIVING_WAY = 0.1  # on a flow that leaves its own valve for a level's sake: it is then loose whichever valve it gets
CARE = 3.0  # with local inventory loops, the factor on unsoundness and on limits that are not capacities

# What a structure pays besides.
LONG_INVENTORY = 3.0  # for a long inventory loop, and again for each of its lags, in which a vessel can run dry
UNSOUND = 12.0  # for a loop that may not work at all: more than any ordinary choice of valves saves
SURPRISE = 4.0  # to operators: a loop changes its valve between modes, or a set or a valve is not the obvious one
TOUCHY = 8.0  # for each factor of ten by which the throughput manipulator makes some flow snowball
SOUND, STRONG = 0.1, 10.0  # the relative gains between which decentralised control is usually easy

# The choice among the sets of variables to hold.
MOST_EXCESS = 10.0  # times the least loss: no ease of control makes up for more
PER_TENFOLD_LOSS = 6.0  # and for each loop that interacts strongly, which gives away about as much

# What is never built.
SMALL_SHARE = 1 / 6  # of a drum's outflow: a smaller flow cannot hold its level (Richardson's reflux ratio of 5)
