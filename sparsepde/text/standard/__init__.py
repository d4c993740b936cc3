"""From a statement to one of the four scalar classes, where one fits."""
