"""`mt1`: averaged levels, a filter that estimates the command, and one that estimates the state."""

from spotfix.map.reader import Map
from spotfix.methods.papers.commands import CommandEstimator
from spotfix.methods.papers.mobility import MobilityMethod
from spotfix.methods.papers.prefilter import Prefilter, trilaterate
from spotfix.methods.papers.singer_filter import SingerFilter, X, Y


class Mt1(MobilityMethod):
    def __init__(self, spot_map: Map, **motion: float) -> None:
        super().__init__(spot_map, **motion)
        self.prefilter = Prefilter()
        self.commands = CommandEstimator(self.acceleration_mps2)
        self._coarse = SingerFilter(self.filter.model)

    def forget(self) -> None:
        self.prefilter.reset()
        self.commands.reset()
        self._coarse.copy_from(self.filter)

    def advance(self, elapsed_s: float) -> None:
        coarse, commands, information = self._coarse, self.commands, self.information
        self.prefilter.average(self.stations, elapsed_s)

        # The paper gives this filter no measurement noise, which makes it singular.
        coarse.predict(elapsed_s, commands.variance)
        trilaterate(self.stations, coarse.state[X], coarse.state[Y], information)
        commands.update(coarse, information)
        coarse.push(commands.east_mps2, commands.north_mps2, information)
        coarse.update(information)

        kalman = self.filter
        kalman.predict(elapsed_s, commands.variance)
        self.stations.linearise(kalman.state[X], kalman.state[Y], information)
        kalman.push(commands.east_mps2, commands.north_mps2, information)
        kalman.update(information)
