"""Bodies that are a part of their box, as far as they can be known without a grid."""
