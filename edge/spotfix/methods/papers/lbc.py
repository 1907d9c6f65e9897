"""`lbc`: Liu, Bahl and Chlamtac's filter, which estimates the command from the raw levels."""

from spotfix.map.reader import Map
from spotfix.methods.papers.commands import CommandEstimator
from spotfix.methods.papers.mobility import MobilityMethod
from spotfix.methods.papers.singer_filter import X, Y


class Lbc(MobilityMethod):
    def __init__(self, spot_map: Map, **motion: float) -> None:
        super().__init__(spot_map, **motion)
        self.commands = CommandEstimator(self.acceleration_mps2)

    def forget(self) -> None:
        self.commands.reset()

    def advance(self, elapsed_s: float) -> None:
        kalman, commands = self.filter, self.commands
        kalman.predict(elapsed_s)
        self.stations.linearise(kalman.state[X], kalman.state[Y], self.information)
        commands.update(kalman, self.information)
        kalman.push(commands.east_mps2, commands.north_mps2, self.information)
        kalman.update(self.information)
