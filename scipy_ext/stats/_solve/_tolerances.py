"""The numbers that decide where a search goes, and when it stops.

A variable is an unconstrained shape or an anchor's variate. A spread is a variable's standard
error. Values are log-likelihoods of the whole sample, unless they are called means.
"""

# Newton's method

# A climb has arrived when its next step would gain less than this share of the mean.
PRECISE = 1e-14
# The same on binned rows, where only the place of a peak is wanted.
ROUGH = 1e-6
# Differences cannot resolve a gain in the value of less than this.
LEAST_DIFFERENCED_GAIN = 1e-10
# A climb that can go no further has arrived if its model promises the mean less than this.
NEGLIGIBLE_PROMISE = 1e-9
# A step changes no variable by more than this, since the quadratic model holds no further.
LONGEST_STEP = 2.0
# A last step is taken on trust if it is below this share of 1 + |variable|. A longer one that
# gains nothing is the sign of a plateau.
TRUSTED_STEP = 0.03
# A curvature above this is upward, and not the rounding of a flat direction.
UPWARD_CURVATURE = 1e-7
# A curvature is lost in rounding if elimination leaves less than this share of it.
LOST_CURVATURE = 1e-11

# The range of the variables

# Past exp(16), densities and the loc that goes with them lose digits that look like gains.
SHAPE_RANGE = 16.0
# Compiled masses do not, and go on until a probability rounds to 1.
COUNT_SHAPE_RANGE = 36.0
# An anchor this far out is nearer to an end of the support than floats can tell.
ANCHOR_RANGE = 60.0
# Nearer to an end than this variate, a start would have no slope to leave by.
FARTHEST_START = 30.0
# An anchor beyond this is on the support's end, for all that the likelihood can tell.
ON_THE_END = 12.0
# So is one within this share of an end that is not 0, since a variate can grow slowly.
END_SHARE = 1e-9

# The verdict

# The first peak is taken without a scan if no shape's spread is above this,
CLEAR_SHAPE_SPREAD = 0.7
# and no other spread is above this,
CLEAR_SPREAD = 10.0
# and scale is above this share of the data's range, so that no derivative underflows,
LEAST_CLEAR_SCALE = 1e-30
# and it beats the law's rival by this much for each observation, and by this in all.
LEAD, TOTAL_LEAD = 0.04, 2.0
# With a spread above this, a peak is within 5e-7 of a plateau, and cannot be told from one.
DETERMINED_SPREAD = 1e3
# Beside truncated data, a flat peak is a plateau's rounding error if loc lies this many of
# their ranges away, or scale is as many times smaller.
ADRIFT = 1e4
# A flat peak is one if a second climb moves less than this. On a plateau each climb moves on.
CONFIRMING_STEP = 1e-3
# Values that differ by less than this are equal, and the simpler answer wins.
TIE = 1e-7
# A point that is no maximum must beat one by this much for each observation, which is the
# rounding error at the end of a shape's range.
FAR_NOISE = 1e-9
# The rounding error of a log density, for each standard deviation between loc and the data.
OFFSET_NOISE = 1e-14
# A peak nearer to a kink than this share of the scale gains nothing that counts.
ASIDE = 1e-4
# Parameters may be rounded to floats unchecked if that moves loc by less than this share of the
# data's standard deviation, over their number.
HARMLESS_ROUNDING = 1e-7
# A density is a spike if the log of its product with the gap to the next value is above this.
SPIKE_HEIGHT = 8.0
# Values within this share of the data's inner range count as tied there, as those are that have
# been through single precision.
TIED_SHARE = 1e-6
# Less is enough for a climb that was still rising at the end of its range, or of its steps.
RISING_SPIKE_HEIGHT = 2.0
