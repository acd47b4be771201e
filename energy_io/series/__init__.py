"""A column of a table as one value per period."""
