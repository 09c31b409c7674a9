"""Profiles and statistics as pure functions; readers of results; plots; the report."""
