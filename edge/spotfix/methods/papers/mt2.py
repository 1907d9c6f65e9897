"""`mt2`: one extended Kalman filter on the raw levels, which takes the commands for noise."""

from spotfix.methods.papers.mobility import MobilityMethod
from spotfix.methods.papers.singer_filter import X, Y


class Mt2(MobilityMethod):
    def advance(self, elapsed_s: float) -> None:
        kalman = self.filter
        kalman.predict(elapsed_s, self.command_variance)
        self.stations.linearise(kalman.state[X], kalman.state[Y], self.information)
        kalman.update(self.information)
