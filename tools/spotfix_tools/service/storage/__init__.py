"""The state folder: its maps, trips and small records. Every change survives a kill."""
