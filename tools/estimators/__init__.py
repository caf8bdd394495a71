"""Estimators and Markov models. They read logs and model files, and know nothing of the emulator."""
