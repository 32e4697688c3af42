"""The headers and layouts of IQ files, by recorder or standard."""
