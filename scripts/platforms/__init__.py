"""Checks for machines other than this one."""
