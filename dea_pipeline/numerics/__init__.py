"""Array-only kernels. Nothing here knows about files, labels or economics."""
