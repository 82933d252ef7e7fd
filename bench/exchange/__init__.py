"""Runs into and out of the database, as folders and archives."""
