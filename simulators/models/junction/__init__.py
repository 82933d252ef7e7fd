"""Bends, tees and turnstiles in rectangular guide with rounded corners, after San Blas et al."""
