"""One problem shared among MPI ranks, each with a slab of planes across the first axis."""
