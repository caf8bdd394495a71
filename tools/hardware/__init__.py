"""What the tools need of each kind of hardware: its files, its faults, and the words for its log."""
