"""The quad-furcated horn of Stoumpos et al. (2022): four profiled feeds that open into one square guide."""
