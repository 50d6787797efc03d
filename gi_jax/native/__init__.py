"""The C++ extension: the CPU chart kernel and the fragment sampler's inner loop."""
