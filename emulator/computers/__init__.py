"""The built-in computers (dual, TMR and simplex), with their sensors and their requirements."""
