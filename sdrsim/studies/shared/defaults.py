"""The studies' defaults. Kept apart from the studies, so that `--help` can name them without numpy."""

# The thesis's (4.19): the largest Doppler shift of its orbit, plus 3 ppm.
MAX_CFO_HZ = 4050.3
# A little over two bins of the fourth-power estimator, beyond which it has picked the wrong peak.
OUTLIER_HZ = 20.0
CFO_EBN0_DB = (4.0, 5.0, 6.0, 7.0, 8.0, 9.0, 10.0, 11.0, 12.0, 13.6, 16.0, 20.0)
CFO_TRIALS = 20_000

# For each demodulator, from many errors to a bit error rate below 1e-5.
BER_EBN0_DB = {
    "discriminator": (8, 10, 12, 14, 15, 16, 17, 18, 19),
    "coherent": (4, 5, 6, 7, 8, 9, 10, 11),
    "list": (3, 4, 5, 6, 7, 8, 9),
}
# For a user's own, which may be as good as any of those or as poor.
OWN_BER_EBN0_DB = (4, 6, 8, 10, 12, 14, 16, 18, 20)
BER_TRIALS = 40_000
PACKET_ERRORS = 100

LINK_ELEVATIONS_DEG = (0.0, 5.0, 10.0, 20.0, 30.0, 45.0, 60.0, 90.0)
ELEVATION_TRIALS = 2000

TRAFFIC_SCENARIO = "crowded-sea"
TRAFFIC_SHIPS = (250, 500, 1000, 2000)
TRAFFIC_SHIPS_WHEN_VARIED = 500
TRAFFIC_LISTEN_S = 120.0
TRAFFIC_JUDGED = 50


def ber_sweep_db(demodulator: object) -> tuple[int, ...]:
    """The usual Eb/N0 values for a built-in demodulator, or a user's own."""
    return BER_EBN0_DB[demodulator] if isinstance(demodulator, str) else OWN_BER_EBN0_DB
