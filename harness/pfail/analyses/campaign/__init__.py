"""How well do growth models forecast a known truth? May import `growth` and `measures`."""
