"""The TMR computer, and the simplex one: identical machines behind a voter."""
