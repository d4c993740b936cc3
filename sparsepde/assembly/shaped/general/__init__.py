"""The general form on a shaped body."""
