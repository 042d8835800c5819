"""Every figure in the making of a scheme. All are chosen, and none is fitted: they make candidates, and runs decide."""

# Each sensor's lag and dead time in minutes. An analyser samples every 5 min, and is 5 min late.
SENSORS = {"TC": (1.0, 0.5), "AC": (2.5, 5.0), "FF": (2.0, 0.0)}

# For each kind of loop, the quickest frequency that it may work at in rad/min, and the rise in gain that it must bear.
TUNING = {"LC": (0.3, 1.5), "TC": (0.3, 1.5), "AC": (0.05, 2.0), "FC": (1.0, 1.5), "PC": (0.5, 1.5), "XC": (1.0, 1.5)}
CUTTING = 0.05  # rad/min: an override on the throughput upsets the whole plant, so it is slower than the tray loops
CUTTING_NEARBY = 0.2  # rad/min: a cut in a unit's own feed acts at once, and must be slower only than the levels
HIGH_LEVEL = 10.0  # % above its highest usual value, where a level starts to cut its inflow
FEED_IN_HAND = 1.25  # times its largest optimal flow, where a split range starts to shut a feed
LEAST_LEG = 10.0  # % of a split range: a shorter leg is more than a control system can resolve well
STOP_GAIN, STOP_TIME = 0.5, 0.3  # a loop gain below 1 brings a valve up to its limit with no overshoot; min
LEVEL_GAIN = 2.0  # the usual for a level that may swing
LEVEL_BAND = 0.8  # of the normal level: the least swing that takes a valve through its range
MOST_SWING = 0.5  # of the normal level: if a P loop would move it further over the range, it gets integral action
LEVEL_RESET = 8.0  # that integral time over the P loop's own time constant: twice what stops it from swinging
MOST_GROWTH = 30.0  # of the gain of an impurity, from today's value to its limit

# Pairs are judged where their loops will work, in rad/min.
TRAY, SLOW = 0.05, 0.02
SETTLED = 0.002  # rad/min: so slow that all flows have followed their valves
LEAST_DEGREES = 3.0  # that doubling a valve must move a tray: with less, the sensor's error swamps the profile
LEAST_SLOPE = 0.2  # degrees from one tray to the next: with less, the sensor's error is several trays' worth
LARGE_DEGREES = 30.0  # a move of a temperature's setpoint that counts as much as doubling a flow
NOT_A_UNITS_VALVE = 1.0  # a fresh feed or a setpoint upsets more than one unit, which counts as a tenth of the gain
AVOIDED = 3.0  # more than any lag and gain within one unit
LEAST_RELATIVE = 0.01  # a relative gain counts as at least this, so that pairs with a negative one have an order
HELPS = 50.0  # small misses of a limit, that doubling a ratio in another unit must make up for it to be of help
MUCH = 0.2  # of the range of throughput: a valve that is at its limit over more is not the bottleneck, and cannot hold
SHUT = 0.05  # of its range: a duty or a bypass that is ever less open is set by hand, and follows no feed
EXTENSIVE = 0.3  # the least share by which a capacity grows at once with all the flows
BUILDS_UP = 5.0  # how many times its quick answer a measurement's slow one must be, to show an inventory

# For a plant with more limits than free valves. These were chosen while the rules were tried on the crude units.
STRETCHES = 8  # of the range, along each of which every setpoint is straight: one takes 3 h of the ramp
MOST_MARGIN = 0.2  # of the capacities: any more back-off is left to its own override
OWN_DRAW = 2.0  # a product's own draw counts as a hundred times the gain: it leaves the lighter products alone
REACH = 2.0  # times the linear model's largest move after a disturbance: a limit with more room gets no override
MOST_MOVE = 0.5  # of a flow: an override that needs more has upset the unit
LEAST_RELIEF = 0.01  # of what a limit may need: an override that can bring less is of no use
STAGGER = 0.1  # of that largest move: so much sooner does the first of two overrides start, or they would take turns
STAGGER_MISSES = (2.0, 25.0)  # the least and the most of that, in small misses
SUDDEN = 0.2  # rad/min: as quickly as a tray runs dry
# What is kept in hand of a liquid that could run out, in times its limit: by a product's quality, by a gentle override,
# and by a firm one. Each is tried only if a tray runs dry with the one before, since a reserve costs throughput.
RESERVES = ((0.0, 0.25, 0.0), (0.0, 1.0, 0.75), (2.0, 1.0, 0.75))

# For a plant that declares its valves. These were chosen while the rules were tried on Tennessee Eastman.
RATE_MOVE = 0.1  # of the throughput: the change that counts as one more disturbance
SWINGS = {"PC": 0.01, "LC": 0.1, "AC": 0.1, "FC": 0.03, "XC": 0.03}  # of its value: errors that count alike
JOINT_PEAK, SPREAD = 1.6, 1.5  # of a loop's sensitivity with all the others closed; and the rise in gains that it bears
AT_AN_END = 0.01  # of its range: a valve so near to an end can move only one way
METERED, UNFELT = 0.3, 1e-6  # a flow meter's least answer to its valve, in shares; and its most to any other
MAIN_FEED = 2 / 3  # of its range: a feed that the optimum opens further can limit the throughput
IN_HAND, YIELDS_FROM = 0.05, 0.15  # of a valve's range, left where it cuts the throughput; and where a setpoint yields
YIELDS_TO = 0.9  # of today's value, or its least optimum: further down, a reaction starves and the loops swing
RUN_DOWN = 2 / 3  # of its least optimum: a component so low is running out
RELIEF = 2.0  # small misses beyond its limit: so far off, a loop that works on that limit has lost its hold
LOW_LEVEL = 0.5  # of the normal level: below this an override throttles the outflow

# A setpoint whose optimum moves less than this over the range is a constant.
SAME_DEGREES, SAME_SHARE = 0.1, 0.002
