"""Dead reckoning from the last trusted position, and the calibration of the steps.

Between two trusted positions, from GPS or from confident fixes, the true chord over the sensor's
chord measures the scale, by its length, and the heading's offset, by its angle. One Kalman filter
follows the scale, and another the offset and its rate, a gyro's drift:

    offset' = offset + (true drift - drift) dt + noise
    angle   = offset - (true drift - drift) T / 2, for a baseline that took the time T
"""

import math

from spotfix.estimate import Estimate
from spotfix.methods.fused import limits, model
from spotfix.methods.fused.units import COMPASS, GYRO, ODOMETER
from spotfix.model import BLIND_SPEED_MPS, MAX_SCALE, MAX_SPEED_MPS
from spotfix.projection import compass_deg, length, rotated

TYPE_CHECKING = False
if TYPE_CHECKING:
    from spotfix.methods.fused.state import State
    from spotfix.methods.fused.steps import Steps

_UNKNOWN_RAD2 = math.pi**2


class Reckoning:
    def __init__(self) -> None:
        self.here = Estimate()  # the last trusted position, carried on, if it has a source
        self.growth_mps = 0.0  # of its radius, with no steps
        self.top_mps = 0.0  # the highest speed known since then
        # Calibration: true step = scale * sensor's step, turned clockwise by offset_rad.
        self.scale, self.scale_variance = 1.0, model.SCALE_SIGMA**2
        self.offset_rad, self.offset_variance = 0.0, _UNKNOWN_RAD2
        self.drift_rad_s, self.drift_variance = 0.0, model.GYRO_SIGMA**2  # added to a gyro's turns
        self.covariance = self.compass_offset_rad = 0.0
        self.scale_surprise = self.turn_surprise = 0.0  # recent innovations, in their deviations
        # The baseline: where it starts, and the steps and the time since.
        self.has_baseline = False
        self.from_x_m = self.from_y_m = self.from_radius_m = 0.0
        self.east_m = self.north_m = self.baseline_s = 0.0

    def change_sensor(self, sensor: int, unsensed_s: float) -> None:
        unsensed_rad = model.TURN_NOISE * unsensed_s
        self.offset_variance = min(self.offset_variance + unsensed_rad**2, _UNKNOWN_RAD2)
        self.covariance, self.has_baseline = 0.0, False
        if sensor == COMPASS:
            self.offset_rad, self.offset_variance = self.compass_offset_rad, model.COMPASS_SIGMA**2

    def correct_turn(self, turn_rad: float, elapsed_s: float, standing: bool) -> float:
        """The turn to apply for one that a gyro reports. Standing still shows the gyro's drift."""
        corrected_rad = _wrapped(turn_rad) + self.drift_rad_s * elapsed_s
        # A walker can turn on the spot, faster than any gyro drifts.
        if (
            not standing
            or abs(corrected_rad)
            >= limits.DRIFT_SIGMAS * limits.UNCALIBRATED * model.GYRO_SIGMA * elapsed_s
        ):
            return corrected_rad
        innovation, noise2 = -corrected_rad / elapsed_s, model.SENSOR_TURN_NOISE**2 / elapsed_s
        if self._turn_keeps_surprising(innovation, self.drift_variance + noise2):
            self._reopen_drift()
        gain = self.drift_variance / (self.drift_variance + noise2)
        self.drift_rad_s += gain * innovation
        self.drift_variance *= 1 - gain
        self.covariance *= 1 - gain
        return 0.0

    def reckon_steps(self, steps: "Steps", elapsed_s: float) -> None:
        here, distance_m = self.here, length(steps.east_m, steps.north_m)
        self._predict_calibration(steps.sensor, distance_m, elapsed_s)
        self.baseline_s += elapsed_s
        self.east_m += steps.east_m
        self.north_m += steps.north_m
        # Over an uncertain heading, the mean step is shorter than the step.
        shortened = math.exp(-0.5 * self.offset_variance)
        east_m, north_m = rotated(steps.east_m, steps.north_m, self.offset_rad)
        here.x_m += self.scale * shortened * east_m
        here.y_m += self.scale * shortened * north_m
        here.speed_mps = self.scale * steps.speed_mps
        self.top_mps = max(self.top_mps, here.speed_mps)
        if self.offset_variance < limits.KNOWN_RAD2:
            here.heading_deg = compass_deg(east_m, north_m)
        # These errors persist, so they add up in a line. 95% is within two deviations.
        error = 2 * math.sqrt(self.scale_variance + self.offset_variance)
        here.radius_m += self.scale * distance_m * min(error, 1 + shortened)

    def reckon_blind(self, map_speed_mps: float, elapsed_s: float) -> None:
        top_mps = max(self.top_mps, map_speed_mps)
        self.growth_mps = carry_on(self.here, self.growth_mps, top_mps, elapsed_s)
        self.has_baseline = False

    def trust(self, steps: "Steps", trusted: Estimate) -> None:
        here, speed_mps, heading_deg = self.here, trusted.speed_mps, trusted.heading_deg
        directed = heading_deg is not None and (speed_mps or 0) > limits.WALKING_MPS
        if not directed and here.source != "none":
            heading_deg = here.heading_deg
        here.copy_from(trusted)
        here.heading_deg = heading_deg
        self.top_mps = BLIND_SPEED_MPS if speed_mps is None else speed_mps
        # The velocity of the particles is no guide to where a device that left them went.
        guided = trusted.source == "gps" and speed_mps is not None
        self.growth_mps = limits.WALKING_MPS if guided else MAX_SPEED_MPS
        needed_m = model.BASELINE_RADII * max(trusted.radius_m, self.from_radius_m)
        ended = self.has_baseline and length(self.east_m, self.north_m) >= needed_m
        if ended:
            self._calibrate(steps.sensor, trusted.x_m - self.from_x_m, trusted.y_m - self.from_y_m)
        # With no sense of turns, the latest heading is a better guide than a chord.
        if steps.sensor == ODOMETER and directed:
            course_deg = compass_deg(steps.course_east, steps.course_north)
            self.offset_rad = math.radians((heading_deg or 0) - course_deg)
            self.offset_variance = model.BASELINE_SIGMA**2
        # A much better position is a better start.
        if (
            self.has_baseline
            and not ended
            and trusted.radius_m > limits.BETTER_START * self.from_radius_m
        ):
            return
        self.has_baseline = True
        self.from_x_m, self.from_y_m, self.from_radius_m = here.x_m, here.y_m, here.radius_m
        self.east_m = self.north_m = self.baseline_s = 0.0

    def _turn_keeps_surprising(self, innovation: float, variance: float) -> bool:
        self.turn_surprise, persists = _surprise(self.turn_surprise, innovation, variance)
        return persists

    def _reopen_drift(self) -> None:
        self.drift_variance = (limits.UNCALIBRATED * model.GYRO_SIGMA) ** 2

    def _predict_calibration(self, sensor: int, distance_m: float, dt: float) -> None:
        room = max(model.SCALE_SIGMA**2 - self.scale_variance, 0.0)
        self.scale_variance += min(model.SCALE_NOISE**2 * distance_m, room)
        self.offset_variance += model.SENSOR_TURN_NOISE**2 * dt
        if sensor == ODOMETER:
            self.offset_variance += dt / model.VELOCITY_HOLDS_S
        elif sensor == GYRO:
            self.offset_variance += dt * (2 * self.covariance + dt * self.drift_variance)
            self.covariance += dt * self.drift_variance
            forgotten = min(dt / limits.GYRO_MEMORY_S, 1.0)
            self.drift_variance += (model.GYRO_SIGMA**2 - self.drift_variance) * forgotten
        if self.offset_variance >= _UNKNOWN_RAD2:
            self.offset_variance, self.covariance = _UNKNOWN_RAD2, 0.0

    def _calibrate(self, sensor: int, east_m: float, north_m: float) -> None:
        longer = length(east_m, north_m) / length(self.east_m, self.north_m) / self.scale - 1
        angle = math.atan2(east_m, north_m) - math.atan2(self.east_m, self.north_m)
        turned = _wrapped(angle - self.offset_rad)
        # A chord of another length comes from a jump of the position, and says nothing.
        if abs(longer) > limits.JUMPED_CHORD:
            return
        noise2 = model.BASELINE_SIGMA**2
        # An odometer measures a bend's arc and not its chord.
        bend2 = turned * turned if sensor == ODOMETER else 0.0
        variance = self.scale_variance + noise2 + bend2
        self.scale_surprise, persists = _surprise(self.scale_surprise, longer, variance)
        if persists:
            self.scale_variance += longer * longer
        gain = self.scale_variance / (self.scale_variance + noise2 + bend2)
        self.scale = max(1 / MAX_SCALE, min(self.scale * (1 + gain * longer), MAX_SCALE))
        self.scale_variance *= 1 - gain

        # The sensor was turned in its mount, or the track has turned round.
        if turned * turned > limits.GATE * (self.offset_variance + noise2):
            self.offset_variance = _UNKNOWN_RAD2
        known = self.offset_variance < limits.KNOWN_RAD2
        if known and self._turn_keeps_surprising(turned, self.offset_variance + noise2):
            self.offset_variance += turned * turned
            if sensor == GYRO:
                self._reopen_drift()
        back_s = -0.5 * self.baseline_s if sensor == GYRO else 0.0
        by_offset = self.offset_variance + back_s * self.covariance
        by_drift = self.covariance + back_s * self.drift_variance if sensor == GYRO else 0.0
        variance = by_offset + back_s * by_drift + noise2
        self.offset_rad = _wrapped(self.offset_rad + by_offset / variance * turned)
        self.drift_rad_s += by_drift / variance * turned
        self.offset_variance = max(self.offset_variance - by_offset * by_offset / variance, 0.0)
        self.covariance -= by_offset * by_drift / variance
        self.drift_variance = max(self.drift_variance - by_drift * by_drift / variance, 0.0)
        if sensor == COMPASS:
            self.compass_offset_rad = self.offset_rad


def carry_on(here: Estimate, growth_mps: float, top_mps: float, elapsed_s: float) -> float:
    """Moves a position on by its velocity, and widens it. Returns how fast it then widens."""
    # The device may turn back, or move off at twice the usual speed.
    most_mps = limits.TOP_SPEED_FACTOR * top_mps
    growth_mps = min(growth_mps, most_mps)
    rising_s = min((most_mps - growth_mps) / model.ACCELERATION_MPS2, elapsed_s)
    risen_mps = model.ACCELERATION_MPS2 * rising_s
    here.radius_m += (growth_mps + risen_mps) * elapsed_s - 0.5 * risen_mps * rising_s
    if here.heading_deg is not None and here.speed_mps is not None:
        kept = math.exp(-elapsed_s / model.VELOCITY_HOLDS_S)
        here.go_ahead(here.speed_mps * model.VELOCITY_HOLDS_S * (1 - kept))
        here.speed_mps *= kept
    return growth_mps + risen_mps


def reckoned_fix(f: "State", out: Estimate) -> None:
    out.copy_from(f.reckoning.here)
    out.source = "steps" if f.steps.sensor else "map" if f.map.survey_scans else "towers"
    out.reason = None if f.scan.order else f.scan.why_unmatched()


def _surprise(recent: float, innovation: float, variance: float) -> tuple[float, bool]:
    """Innovations that keep to one side show that a filter is surer than it should be."""
    deviations = max(
        -limits.MAX_SURPRISE, min(innovation / math.sqrt(variance), limits.MAX_SURPRISE)
    )
    recent += limits.SURPRISE_SHARE * (deviations - recent)
    return (recent, False) if abs(recent) < limits.SURPRISING else (0.0, True)


def _wrapped(angle_rad: float) -> float:
    return (angle_rad + math.pi) % (2 * math.pi) - math.pi
