"""Apply steps: moves the particles as a motion sensor says.

Steps add up to a chord in the sensor's own directions. A particle has its own direction and its
own scale, the pace, so it needs no north:

    direction turns as much as this chord turns from the last, plus noise
    position += direction * pace * the chord's length, plus noise

With distance alone, the paths then steer it as they do with no steps. With a gyro or a compass
they only nudge it, and  weight *= exp(-spots moved * min(z^2 / 2, 1) * STEP_OFF_PATH_COST),
where z is its distance from the path over the deviation of a position within a spot.
"""

import math

from spotfix.arrays.rows import Row
from spotfix.methods.fused import limits, model, motion, resample
from spotfix.methods.fused.particles import Particles, Surroundings
from spotfix.methods.fused.units import COMPASS, GYRO, NO_SENSOR
from spotfix.model import MAX_SPEED_MPS, OVERDUE_S, STALE_S
from spotfix.projection import length

TYPE_CHECKING = False
if TYPE_CHECKING:
    from spotfix.methods.fused.state import State

_UNIFORM_SIGMA = 0.2887  # the deviation of a uniform distribution of unit width


class Chord:
    def __init__(self, distance_m: float, speed_mps: float, elapsed_s: float) -> None:
        self.distance_m = distance_m
        self.speed_mps = speed_mps
        self.elapsed_s = elapsed_s
        self.turn_cos, self.turn_sin = 1.0, 0.0  # clockwise
        self.turn_round = 0.0  # the chance of going back


def move(p: Particles, chord: Chord, moved_m: Row) -> None:
    """It leaves in `moved_m` how far each particle went."""
    random, root_m = p.random, math.sqrt(chord.distance_m)
    with p.scratch as row:
        east = row(p.east).times(chord.turn_cos).plus_product(p.north, chord.turn_sin)
        north = row(p.north).times(chord.turn_cos).minus_product(p.east, chord.turn_sin)
        turn_sigma = model.SENSOR_TURN_NOISE * math.sqrt(chord.elapsed_s)
        turn, turns_round = random.noise(2, row()).times(turn_sigma), random.uniform(1, row())
        p.east.set(east.negate_where(turns_round.below(chord.turn_round)))
        p.north.set(north.negate_where(turns_round))
        p.normalise_directions()
        change_east = east.set(turn).times(p.north)
        p.north.minus_product(turn, p.east)
        p.east.plus(change_east)

        p.pace.plus_product(random.noise(3, row()), model.SCALE_NOISE * root_m).absolute()
        p.speed_mps.set(p.pace).times(chord.speed_mps).at_most(MAX_SPEED_MPS)
        moved_m.set(p.pace).times(chord.distance_m)
        sigma_m = model.STEP_NOISE_M * root_m
        p.x_m.plus_product(p.east, moved_m).plus_product(random.noise(4, row()), sigma_m)
        p.y_m.plus_product(p.north, moved_m).plus_product(random.noise(5, row()), sigma_m)


def nudge(p: Particles, spots: float) -> None:
    size_m = p.map.spot_size_m
    with p.scratch as row:
        near = Surroundings(p, row)
        # A path that the particle crosses does not draw it.
        along = row(p.east).times(near.east).plus_product(p.north, near.north)
        aside_m = row(along).squared().times(near.aside_m).times(near.straightness)
        aside_m.times(min(spots, 1))
        turn = along.times(aside_m).times(-model.STEP_STEER / size_m)
        pull_m = aside_m.times(model.STEP_PULL)
        p.x_m.minus_product(pull_m, near.north)
        p.y_m.plus_product(pull_m, near.east)
        change_east = pull_m.set(turn).times(p.north)
        p.north.minus_product(turn, p.east)
        p.east.plus(change_east)

        z = near.outside_m.replace(near.straightness, near.aside_m.absolute())
        z.over(size_m * _UNIFORM_SIGMA)
        cost = z.squared().times(0.5).plus(1).minus(near.on).at_most(1)
        p.weight.times(cost.times(-model.STEP_OFF_PATH_COST * spots).exp())


class Steps:
    """Directions here are the sensor's own. The reckoning's offset turns them into true ones."""

    def __init__(self, state: "State") -> None:
        self._state = state
        self.sensor = NO_SENSOR  # while no steps are expected
        self.contradictions = 0  # signs of a move since the steps said to stand
        self.ever = self.halted = self.stuck = False
        self.heading_turns = 0.0
        self.east_m = self.north_m = 0.0  # the steps that have not moved the particles yet
        self.course_east = self.course_north = 0.0  # the direction of the last that did, or zero
        self.speed_mps = 0.0  # of those
        self.cut_off_mps = 0.0  # the speed before a halt too sudden to be believed
        self.since_scan_m = 0.0
        self.age_s = self.gap_s = 0.0  # since the last step, and between steps

    def unsensed_m(self) -> float:
        """How far the device may have gone since a halt that was too sudden to be believed."""
        return limits.TOP_SPEED_FACTOR * self.cut_off_mps * self._state.still.standing_s

    def has_direction(self) -> bool:
        return self.sensor >= GYRO

    def overdue(self) -> bool:
        return self.age_s > max(OVERDUE_S, limits.LATE_STEP * self.gap_s)

    def take(self, sensor: int, distance_m: float, angle_deg: float) -> None:
        """`angle_deg` is a compass's heading or a gyro's turn."""
        f = self._state
        self.stuck = self.stuck and distance_m == 0
        if self.stuck:
            return
        gap_s = self.age_s if self.ever else 0.0
        # A step reaches back to the one before; leave out what the particles have covered since.
        share = f.lag_s / gap_s if gap_s > f.lag_s else 1.0
        if not self.sensor or (sensor == COMPASS) != (self.sensor == COMPASS):
            if self.sensor:
                self.apply()
            f.reckoning.change_sensor(sensor, gap_s if self.ever else STALE_S)
            self.east_m = self.north_m = self.course_east = self.course_north = 0.0
            self.halted, self.contradictions = False, 0
        angle_rad = math.radians(angle_deg)
        if sensor == GYRO:
            standing = self.halted and distance_m == 0
            angle_rad = f.reckoning.correct_turn(angle_rad, min(gap_s, STALE_S), standing)
        turns = angle_rad / (2 * math.pi)
        if sensor != COMPASS:
            turns += self.heading_turns
        self.heading_turns = turns % 1
        self.east_m += share * distance_m * math.sin(2 * math.pi * self.heading_turns)
        self.north_m += share * distance_m * math.cos(2 * math.pi * self.heading_turns)
        # One long gap is no reason to wait as long for the next step.
        self.gap_s = min(gap_s, limits.GAP_GROWTH * self.gap_s + OVERDUE_S, limits.MAX_STEP_GAP_S)
        self.age_s, self.sensor, self.ever = 0.0, sensor, True

    def apply(self) -> None:
        f = self._state
        elapsed_s, distance_m = max(f.lag_s - self.age_s, 0.0), length(self.east_m, self.north_m)
        if distance_m < limits.LEAST_CHORD_M:
            self._stand(elapsed_s)
            return
        east, north = self.east_m / distance_m, self.north_m / distance_m
        first = not (self.course_east or self.course_north)
        self.speed_mps = distance_m / max(elapsed_s, distance_m / MAX_SPEED_MPS)
        chord = Chord(distance_m, self.speed_mps, elapsed_s)
        if not first:
            chord.turn_cos = east * self.course_east + north * self.course_north
            chord.turn_sin = east * self.course_north - north * self.course_east
        chord.turn_round = model.TURN_ROUND if self.halted else 0.0
        self.course_east, self.course_north = east, north
        if f.alive and first:
            f.particles.random.next_key()
            with f.particles.scratch as row:
                self.start(row(1))
        if f.alive:
            self._move_particles(chord)
        f.reckoning.reckon_steps(self, elapsed_s)
        # Nothing has confirmed a sudden halt, so the device may have gone on meanwhile.
        if self.cut_off_mps > 0 and f.still.standing_s > model.SETTLE_S:
            f.reckoning.here.radius_m += self.unsensed_m()
            f.off_map = limits.MAX_OFF_MAP
        f.still.watch_steps()
        self.since_scan_m += distance_m
        self.east_m = self.north_m = self.cut_off_mps = 0.0
        self.halted, self.contradictions = False, 0
        f.lag_s = self.age_s

    def start(self, chosen: Row) -> None:
        """Gives the chosen particles a scale, and a direction if the calibration knows one."""
        p, known = self._state.particles, self._state.reckoning
        with p.scratch as row:
            # Some particles doubt the calibration, in case the sensor was changed.
            uncalibrated = p.every(limits.DOUBTERS_ONE_IN, row())
            sigma = (
                row(1)
                .replace(uncalibrated, limits.DOUBTERS_SPREAD)
                .times(math.sqrt(known.scale_variance))
            )
            p.speed_mps.replace(chosen, self.speed_mps)
            p.pace.replace(chosen, p.random.noise(6, row()).times(sigma).plus(1).times(known.scale))
            has_course = self.course_east or self.course_north
            if not (
                self.has_direction() and has_course and known.offset_variance <= limits.KNOWN_RAD2
            ):
                return
            directed = uncalibrated.taken_from(1).times(chosen)
            heading = p.random.noise(7, row()).times(math.sqrt(known.offset_variance))
            heading.plus(known.offset_rad + math.atan2(self.course_east, self.course_north))
            p.east.replace(directed, row().sine_of(heading))
            p.north.replace(directed, heading.cosine_of(heading))

    def stop(self) -> None:
        """The device has halted, or the sensor has died: half the particles take each."""
        f, p = self._state, self._state.particles
        p.random.next_key()
        speed_mps = max(self.speed_mps, self.cut_off_mps)
        f.reckoning.here.speed_mps = f.reckoning.growth_mps = speed_mps
        f.reckoning.has_baseline = False
        self.sensor = NO_SENSOR
        self.east_m = self.north_m = self.course_east = self.course_north = 0.0
        self.speed_mps = self.cut_off_mps = 0.0
        if f.alive:
            with p.scratch as row:
                resample.start_speed(f, row(1), speed_mps, 0.5)

    def contradict(self) -> None:
        """Something else shows a move. If the steps say to stand, the sensor may be stuck."""
        f = self._state
        if not (self.sensor and self.halted):
            return
        cut_off = self.cut_off_mps > 0
        self.contradictions += 1
        if self.contradictions < (1 if cut_off else 2):
            return
        # The particles make up the time in which the device has been moving.
        f.lag_s += f.still.standing_s if cut_off else min(f.still.standing_s, limits.MAX_CATCH_UP_S)
        f.still.standing_s = 0.0
        self.stuck = True
        self.stop()

    def _stand(self, elapsed_s: float) -> None:
        f = self._state
        # A sensor that counts slowly gives a zero or two between its counts.
        if not self.halted and elapsed_s < OVERDUE_S:
            return
        if self.speed_mps > limits.HARD_BRAKING * model.ACCELERATION_MPS2 * max(self.gap_s, 1):
            self.cut_off_mps = self.speed_mps
        if f.alive and not self.halted:
            f.particles.speed_mps.set(0)
        self.halted = True
        self.speed_mps = f.reckoning.here.speed_mps = 0.0
        f.still.standing_s += elapsed_s
        f.lag_s = self.age_s

    def _move_particles(self, chord: Chord) -> None:
        f, p, directed = self._state, self._state.particles, self.has_direction()
        # Steering by the paths takes a look at each spot, and a chord may cut a corner.
        count = 1 if directed else motion.substeps(chord.distance_m / f.map.spot_size_m)
        chord.distance_m /= count
        spots = min(chord.distance_m / f.map.spot_size_m, limits.VOUCHED_SPOTS)
        # The paths' noises and costs are per second: take the time that the survey would have.
        usual_s = chord.distance_m / p.map_speed_mps
        for _ in range(count):
            p.random.next_key()
            with p.scratch as row:
                moved_m = row()
                move(p, chord, moved_m)
                p.find_spots()
                if directed:
                    nudge(p, spots)
                    usual_loss = model.STEP_USUAL_LOSS * model.STEP_OFF_PATH_COST * spots
                else:
                    motion.follow_paths(p, moved_m, usual_s)
                    usual_loss = model.USUAL_LOSS_PER_S * usual_s
            f.off_path_loss -= math.log(p.normalise()) + usual_loss
            chord.turn_cos, chord.turn_sin, chord.turn_round = 1.0, 0.0, 0.0
