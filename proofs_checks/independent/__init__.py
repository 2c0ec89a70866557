"""The other sides of the checks. Nothing here uses the formula that it is compared with."""
