"""Asks a modem for its reports. No I/O."""
