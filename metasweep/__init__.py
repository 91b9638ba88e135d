"""Transient dynamics in spatial population models."""
