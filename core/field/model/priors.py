"""What is believed of each parameter before the samples are seen.

Values are standardised, so variances are shares of theirs. A length is a multiple of one that the problem gives, by
`Parameter.times`. Each is a centre and the sd of its log, unless it may be negative.
"""

from __future__ import annotations

from .parameters import Parameter

# A background. Each prior spans about two orders of magnitude.
VARIANCE = Parameter(1.0, 1.5)
RANGE = Parameter(0.5, 1.2, starts=(-2, -1, 1))  # of the samples' extent
LEVEL = Parameter(0.15, 2.0)  # the variance between planes
SMOOTH = Parameter(1.3, 0.8)  # Matern's nu, from about 0.3 to 6
ROUGH = 0.4  # measured fields are often rougher than a sparse sampling lets the likelihood see

# Anisotropy, as the log of its ratio.
STRETCH = Parameter(0.0, 0.6, positive=False)  # a ratio of 3 is two spreads out
ALONG_TRACES = Parameter(1.3, 0.5)
ALONG_CONTOURS = Parameter(1.5)  # where they are clearest
ANISOTROPY_ODDS = 0.5  # against an isotropic field
ANISOTROPY_ODDS_IN_ROWS = 0.01  # further odds, where all the samples lie in rows

# Errors.
NOISE = Parameter(0.02, 2.0, starts=(1.2,))
NOISE_BEYOND_GIVEN = Parameter(1e-4, 2.2)  # only clear evidence adds scatter to errors that were given
BLUNDER_SHARE = 0.003  # low, so that it takes a gross error to be called one
BLUNDER_SIZE = 4.0  # of the values' spread; the likeliest blunder is 1.4 times this

# Corridors.
HALO_WIDTH = Parameter(0.2, 0.8, starts=(-1.6, -0.8, 0.8))  # of the traces' spacing
HALO_SHAPE = Parameter(1.6, 0.35)  # between an exponential and a Gaussian halo
HALO_OVERLAP = Parameter(-0.3, 2.5, positive=False)  # a logit, as is the taper
HALO_TAPER = Parameter(-1.0, 2.0, positive=False)
COMMON_VARIANCE = 6.0  # of the strength that all traces share
TRACE_VARIANCE = Parameter(0.3, 2.0)  # of each trace's own strength
NETWORK_VARIANCE = Parameter(0.5, 2.2, starts=(1.0,))  # of the field on the graph
NETWORK_RANGE = Parameter(0.8, 0.8)  # of a typical trace's length
MAPPING_ERROR = Parameter(0.02, 2.0)  # the variance of a trace's shift, over the width squared
BESIDE_CORRIDORS_VARIANCE = 0.2  # where values follow the traces, those carry most of the variance
BESIDE_CORRIDORS_SMOOTHNESS = Parameter(0.7, 0.7)  # beside real lines a rough background predicts better

# A free function of the distance from the traces.
PROFILE_VARIANCE = Parameter(0.5, 1.5)
PROFILE_REACH = Parameter(2.0, 0.7)  # of the spread of the samples' remoteness

# Covariates and barriers. Each may do nothing or nearly everything, so these priors are wide, and centred low.
COVARIATE_EFFECT = Parameter(0.003, 3.0, starts=(1.4,))  # the variance of a coefficient
BARRIER_OPACITY = Parameter(0.003, 3.0, starts=(2.1,))  # minus the log of the share of the correlation that passes
BARRIER_STEP = Parameter(0.002, 3.0, starts=(2.2,))  # the variance of the step in the level

# A fracture's relief.
RELIEF_SMOOTHNESS = Parameter(1.4, 0.4)  # about that of a thin plate, which has a slope everywhere
RELIEF_RANGE = Parameter(1.0, 1.0, starts=(-2, -1))  # of the picks' extent

# The normal scores of a vein.
ORE_SMOOTHNESS = Parameter(0.8, 0.7)  # ore is rougher than most fields
ORE_NUGGET = Parameter(0.15, 1.3)  # it is seldom absent, and sparse holes cannot show that it is

# Cross-hole tests: variances of the natural log of a drawdown, and last of the log10 of a sample and of storativity.
DRAWDOWN_ERROR = Parameter(0.05**2, 2.0)
ERROR_AT_THE_RESOLUTION = Parameter(0.3**2, 2.5)
CHANGE_ERROR = Parameter(0.03**2, 2.0)  # from one value of a record to the next, as a share of the change
SKIN_SCATTER = Parameter(0.2**2, 2.0)
SAMPLE_ERROR = Parameter(0.15**2, 2.0)
STORATIVITY_VARIANCE = Parameter(0.35**2, 1.2)
