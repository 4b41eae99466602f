"""The Varlink protocol, for both ends. It knows no LED."""
