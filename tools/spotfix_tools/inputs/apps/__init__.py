"""The exports of phone apps: a module for each, and in `phones` what they share."""
