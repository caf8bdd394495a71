"""The search at the moments that the hardware chooses. It serves wherever there is no timed graph."""
