"""Harvest strategies in closed loop: a true stock gives data, and the strategy sets its catch from them."""
