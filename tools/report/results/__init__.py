"""One module for each kind of result: its page, and the tables that the page shares with the terminal."""
