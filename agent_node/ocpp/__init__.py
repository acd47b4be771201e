"""Schedules as OCPP charging profiles."""
