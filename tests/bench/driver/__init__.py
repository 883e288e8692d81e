"""The benchmark's driver. groups/ holds what is measured; the rest is how."""
