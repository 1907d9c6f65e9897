"""Hellebrandt and Mathar's constant-velocity Kalman filter."""

# The paper's choices: a mean acceleration of 1 m/s^2, and a first speed of up to 30 m/s.
ACCELERATION_VARIANCE = 0.6366
_FIRST_SPEED_MPS = 30.0


class VelocityFilter:
    """Both axes have the same noise, so they share one 2 x 2 covariance: `pp`, `pv` and `vv`."""

    def __init__(self, acceleration_variance: float = ACCELERATION_VARIANCE) -> None:
        self.acceleration_variance = acceleration_variance
        self.start(0.0, 0.0, 0.0)

    def start(self, x_m: float, y_m: float, variance_m2: float) -> None:
        self.x_m, self.y_m = x_m, y_m
        self.east_mps = self.north_mps = 0.0
        self.pp, self.pv, self.vv = variance_m2, 0.0, _FIRST_SPEED_MPS**2

    def predict(self, interval_s: float) -> None:
        """X = F X and C = F C F' + G Q G', where G = [0, T]'."""
        self.x_m += interval_s * self.east_mps
        self.y_m += interval_s * self.north_mps
        self.pp += interval_s * (2 * self.pv + interval_s * self.vv)
        self.pv += interval_s * self.vv
        self.vv += interval_s * interval_s * self.acceleration_variance

    def update(self, x_m: float, y_m: float, variance_m2: float) -> None:
        """X += K (y - M X), and Joseph's C = (1 - K M) C (1 - K M)' + K R K'."""
        pp, pv = self.pp, self.pv
        total_m2 = pp + variance_m2
        gain, velocity_gain, kept = pp / total_m2, pv / total_m2, variance_m2 / total_m2
        east_m, north_m = x_m - self.x_m, y_m - self.y_m
        self.x_m += gain * east_m
        self.y_m += gain * north_m
        self.east_mps += velocity_gain * east_m
        self.north_mps += velocity_gain * north_m
        self.pp = kept * kept * pp + gain * gain * variance_m2
        self.pv = kept * (pv - velocity_gain * pp) + gain * velocity_gain * variance_m2
        self.vv += velocity_gain * (velocity_gain * total_m2 - 2 * pv)
