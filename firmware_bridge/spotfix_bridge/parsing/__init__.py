"""Bytes to events: lines, replies, stamps, NMEA and Termux. No I/O."""
