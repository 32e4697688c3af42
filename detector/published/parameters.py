"""The thesis's parameters (Tables 9.1, 9.2, 11.1 and 13.1), with the radius that holds 95 % of each."""

SWEEPS = 25_000
BURN_IN = 1000

CFO_VARIANCE_HZ2 = 7.32  # of the fourth-power estimator
OFFSET_SIGMA_HZ = 243.0

START_KAPPA = 2_437_366.0  # 10 km
SPOOFED_KAPPA = 975.0  # 500 km
FOOTPRINT_KAPPA = 164.0  # 1219 km
# Reporting interval in seconds: kappa from one node to the next, and the same across a lost message.
MOVEMENT_KAPPA = {
    10.0: (47_017_094_414.0, 11_754_268_483.0),
    6.0: (48_361_766_596.0, 12_090_430_814.0),
    2.0: (123_393_883_625.0, 30_848_541_441.0),
}
LOST_MESSAGE_INTERVALS = 1.5


def proposal_kappa(satellites: int) -> float:
    """10 km for one satellite and 4 km for more."""
    return 2_437_366.0 if satellites == 1 else 15_233_535.0


def least_honest_radius_km(satellites: int) -> float:
    """The tightest kappa_NS that the thesis uses: those of section 10.1 and Table 13.1."""
    return 13.0 if satellites == 1 else 3.0
