"""The names of the columns, which are part of the stored format."""

POSITION = ("sat_x_m", "sat_y_m", "sat_z_m")
VELOCITY = ("sat_vx_mps", "sat_vy_mps", "sat_vz_mps")
STATE = POSITION + VELOCITY
ORBIT_ERRORS = ("along_track_error_m", "cross_track_error_m")

MEASURED = ("carrier_hz", "cfo_hz", "lat_deg", "lon_deg")
DETAILS = ("cfo_sigma_hz", "sog_kn", "cog_deg")
ARRIVAL = ("toa_us", "toa_sigma_us")
SENDER = ("altitude_m", "sent_elsewhere", "position_doubt")
STABILITY = ("receiver_drift_hz_per_s",)
PRECISIONS = ("position_sigma_m", "time_step_s")

# What a feed's table tells of each message, by the names of the pyais library, which ESA's processor keeps.
MESSAGE = ("channel", "msg_type", "repeat", "second", "virtual_aid", "alt", "speed", "course", "milliseconds")

ALIASES = {
    "time": (
        *("time_utc", "timestamp", "datetime", "utc", "time_s"),
        *("base_date_time", "date_time_utc", "timestamp_utc", "unix_time", "mjd"),
    ),
    "satellite": ("sat", "satellite_name", "sat_name", "satellite_id", "sat_id", "spacecraft", "norad_id"),
    "cfo_hz": ("doppler_freq", "doppler_hz", "doppler_shift_hz", "frequency_offset_hz"),
    "lat_deg": ("lat", "latitude", "latitude_deg", "latitude_degrees"),
    "lon_deg": ("lon", "longitude", "longitude_deg", "longitude_degrees", "long", "lng"),
    "sog_kn": ("sog", "sog_knots"),
    "cog_deg": ("cog",),
    "msg_type": ("message_type",),
    "repeat": ("repeat_indicator",),
    "second": ("utc_second",),  # not "timestamp", which far more often is the time of reception
    "ais_class": ("transceiver_class", "transceiver", "type_of_mobile", "class"),
    "milliseconds": ("mili_seconds",),
}
DANISH_KEYS = {"timestamp", "typeofmobile"}  # the Danish Maritime Authority puts the day first
