"""The order conditions at high orders, and the search for a mistyped entry."""
