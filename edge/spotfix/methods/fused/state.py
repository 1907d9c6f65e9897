"""The state of `fused`, which every stage reads and changes. Its twin is native/src/fused.h."""

from spotfix.map.reader import Map
from spotfix.matching import Matcher
from spotfix.methods.fused.estimate import Summary
from spotfix.methods.fused.modem import Modem
from spotfix.methods.fused.particles import Particles
from spotfix.methods.fused.reckoning import Reckoning
from spotfix.methods.fused.steps import Steps
from spotfix.methods.fused.stillness import Stillness


class State:
    def __init__(self, spot_map: Map, scan: Matcher, capacity: int, seed: int) -> None:
        self.map = spot_map
        self.scan = scan
        self.particles = Particles(spot_map, capacity, seed)
        self.alive = False  # there are particles
        self.guided = False  # the reckoning knows better than they do, as when it follows GPS
        # Seconds since the particles moved, a scan matched, they were resampled, and GPS came.
        self.lag_s = self.matched_s = self.resampled_s = self.guided_s = 0.0
        self.off_map = 0.0  # the probability that the device is where no spot is
        self.off_path_loss = 0.0  # log weight lost off the paths since the last scan, unusually
        self.cloud = Summary()  # at the last scan
        self.shown_x_m = self.shown_y_m = 0.0  # the last fix
        self.slew_east_m = self.slew_north_m = 0.0  # and it less the cloud
        self.steps = Steps(self)
        self.reckoning = Reckoning()
        self.still = Stillness(self)
        self.modem = Modem()
