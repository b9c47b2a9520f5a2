"""The RIS controller and its parts."""
