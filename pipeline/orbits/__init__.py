"""Satellites, stations, propagation and contact windows."""
