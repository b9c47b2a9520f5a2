"""Gaussian upper bounds on the rates of the user and the RIS, in bit per subcarrier."""

from algorithms.rates.conditional import ris_rate, user_rate
from algorithms.rates.joint import sum_rate

__all__ = ["ris_rate", "sum_rate", "user_rate"]
