"""Constants of the AIS physical layer (ITU-R M.1371-5, Annex 2)."""

BIT_RATE = 9600.0
BT = 0.4
MODULATION_INDEX = 0.5

RAMP_BITS = 8
TRAINING_BITS = 24
FLAG_BITS = 8
PREAMBLE_BITS = TRAINING_BITS + FLAG_BITS
SLOT_BITS = 256
SLOT_S = SLOT_BITS / BIT_RATE
SLOTS_PER_MINUTE = 2250
MAX_SLOTS = 5

# The rate of the thesis's satellite receiver, at which ours demodulates too.
SAMPLES_PER_BIT = 4
SAMPLE_RATE_HZ = SAMPLES_PER_BIT * BIT_RATE
SLOT_SAMPLES = SAMPLES_PER_BIT * SLOT_BITS

# The most coherent antennas that a recording may hold, and the receiver take.
MAX_ANTENNAS = 4

# C and D are channels 75 and 76, on which message 27 is sent for satellites.
CHANNELS_HZ = {"A": 161_975_000.0, "B": 162_025_000.0, "C": 156_775_000.0, "D": 156_825_000.0}
