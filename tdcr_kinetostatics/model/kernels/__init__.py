"""The compiled solver. Kernels allocate nothing; they work in the records of `layout`."""
