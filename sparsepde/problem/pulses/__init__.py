"""When the data of a problem switch, or change so briefly that steps would pass over it."""
