"""Devices as linear constraints, for HiGHS: where no closed form serves, and for the central model."""
