"""The files of a sweep's folder."""
