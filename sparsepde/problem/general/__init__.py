"""What follows from a general form with no grid: which equation is whose, and what each side needs and does."""
