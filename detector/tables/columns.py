"""The names of the columns, which are part of the stored format."""

POSITION = ("sat_x_m", "sat_y_m", "sat_z_m")
VELOCITY = ("sat_vx_mps", "sat_vy_mps", "sat_vz_mps")
STATE = POSITION + VELOCITY
ORBIT_ERRORS = ("along_track_error_m", "cross_track_error_m")

MEASURED = ("carrier_hz", "cfo_hz", "lat_deg", "lon_deg")
DETAILS = ("cfo_sigma_hz", "sog_kn", "cog_deg")
ARRIVAL = ("toa_us", "toa_sigma_us")
SENDER = ("altitude_m", "sent_elsewhere")
STABILITY = ("receiver_drift_hz_per_s",)
PRECISIONS = ("position_sigma_m", "time_step_s")

ALIASES = {
    "time": ("time_utc", "timestamp", "datetime", "utc", "time_s"),
    "satellite": ("sat", "satellite_name"),
    "lat_deg": ("lat", "latitude", "latitude_deg"),
    "lon_deg": ("lon", "longitude", "longitude_deg"),
    "sog_kn": ("sog", "sog_knots"),
    "cog_deg": ("cog",),
}
