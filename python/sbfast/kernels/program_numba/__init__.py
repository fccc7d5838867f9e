"""The numba twin of cpp/include/sbfast/sampled/."""
