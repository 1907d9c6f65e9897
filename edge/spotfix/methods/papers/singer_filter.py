"""A Kalman filter over Singer's model on two axes, for readings that depend on position alone."""

from spotfix.methods.papers.singer import Singer

# The state is x, its velocity and its acceleration, then the same for y.
X, Y = 0, 3
_UPPER = ((0, 0), (0, 1), (0, 2), (1, 1), (1, 2), (2, 2))


class Information:
    """What some readings say about position: I = H' R^-1 H and b = H' R^-1 (z - h(s)).

    Any number of readings adds up to these five numbers, so an update costs the same for all.
    """

    def __init__(self) -> None:
        self.clear()

    def clear(self) -> None:
        self.ixx = self.ixy = self.iyy = self.bx = self.by = 0.0

    def add(self, slope_x: float, slope_y: float, residual: float, variance: float) -> None:
        weighted_x, weighted_y = slope_x / variance, slope_y / variance
        self.ixx += weighted_x * slope_x
        self.ixy += weighted_x * slope_y
        self.iyy += weighted_y * slope_y
        self.bx += weighted_x * residual
        self.by += weighted_y * residual


class SingerFilter:
    def __init__(self, model: Singer) -> None:
        self.model = model
        self.state = [0.0] * 6
        self.covariance = [[0.0] * 6 for _ in range(6)]
        self._gain = [[0.0] * 4 for _ in range(6)]
        self._rows = [[0.0] * 6, [0.0] * 6]

    def start(
        self,
        x_m: float,
        y_m: float,
        spread_m: float,
        east_mps: float,
        north_mps: float,
        spread_mps: float,
    ) -> None:
        state = self.state
        state[0], state[1], state[2] = x_m, east_mps, 0.0
        state[3], state[4], state[5] = y_m, north_mps, 0.0
        for index, row in enumerate(self.covariance):
            for column in range(6):
                row[column] = 0.0
            row[index] = (spread_m, spread_mps, 1.0)[index % 3] ** 2

    def copy_from(self, other: "SingerFilter") -> None:
        for index in range(6):
            self.state[index] = other.state[index]
            self.covariance[index][:] = other.covariance[index]

    def predict(self, interval_s: float, command_variance: float = 0.0) -> None:
        """s = A s and M = A M A' + Q + B B' var(u). `push` adds B u."""
        model, state, covariance = self.model, self.state, self.covariance
        model.set_interval(interval_s)
        t, a, b, fade = interval_s, model.a, model.b, model.fade
        for row in covariance:
            row[0] += t * row[1] + a * row[2]
            row[1] += b * row[2]
            row[2] *= fade
            row[3] += t * row[4] + a * row[5]
            row[4] += b * row[5]
            row[5] *= fade
        push, noise = model.push, model.noise
        for axis in (X, Y):
            state[axis] += t * state[axis + 1] + a * state[axis + 2]
            state[axis + 1] += b * state[axis + 2]
            state[axis + 2] *= fade
            position, velocity = covariance[axis], covariance[axis + 1]
            acceleration = covariance[axis + 2]
            for column in range(6):
                position[column] += t * velocity[column] + a * acceleration[column]
                velocity[column] += b * acceleration[column]
                acceleration[column] *= fade
            for index, (i, j) in enumerate(_UPPER):
                row = covariance[axis + i]
                row[axis + j] += noise[index] + command_variance * push[i] * push[j]
                covariance[axis + j][axis + i] = row[axis + j]

    def push(self, east_mps2: float, north_mps2: float, information: Information) -> None:
        """s += B u over the last prediction's interval. `information` moves with the state."""
        push = self.model.push
        for index, share in enumerate(push):
            self.state[X + index] += share * east_mps2
            self.state[Y + index] += share * north_mps2
        information.bx -= push[0] * (information.ixx * east_mps2 + information.ixy * north_mps2)
        information.by -= push[0] * (information.ixy * east_mps2 + information.iyy * north_mps2)

    def discount(self, information: Information) -> tuple[float, float, float, float]:
        """D = (1 + I P)^-1 by rows, where P is the position's covariance: H' S^-1 = D H' R^-1."""
        covariance = self.covariance
        pxx, pxy, pyy = covariance[X][X], covariance[X][Y], covariance[Y][Y]
        ixx, ixy, iyy = information.ixx, information.ixy, information.iyy
        xx, xy = ixx * pxx + ixy * pxy, ixx * pxy + ixy * pyy
        yx, yy = ixy * pxx + iyy * pxy, ixy * pxy + iyy * pyy
        # One station gives an I of rank 1, whose determinant may round to below zero.
        determinant = 1 + xx + yy + max(0.0, xx * yy - xy * yx)
        return (1 + yy) / determinant, -xy / determinant, -yx / determinant, (1 + xx) / determinant

    def update(self, information: Information) -> None:
        """s += K (z - h(s)), and Joseph's M = (1 - K H) M (1 - K H)' + K R K'.

        With G = M[:, position] D, that is K (z - h(s)) = G b, K H = G I and K R K' = G I G'.
        """
        dxx, dxy, dyx, dyy = self.discount(information)
        ixx, ixy, iyy = information.ixx, information.ixy, information.iyy
        covariance, gains = self.covariance, self._gain
        old_x, old_y = self._rows
        old_x[:], old_y[:] = covariance[X], covariance[Y]
        for index, gain in enumerate(gains):
            gain[0] = gx = old_x[index] * dxx + old_y[index] * dyx
            gain[1] = gy = old_x[index] * dxy + old_y[index] * dyy
            gain[2], gain[3] = gx * ixx + gy * ixy, gx * ixy + gy * iyy
            self.state[index] += gx * information.bx + gy * information.by
        for index, row in enumerate(covariance):
            _, _, kx, ky = gains[index]
            left_x = old_x[index] - kx * old_x[X] - ky * old_y[X]
            left_y = old_y[index] - kx * old_x[Y] - ky * old_y[Y]
            for column in range(index, 6):
                gx, gy, other_kx, other_ky = gains[column]
                left = row[column] - kx * old_x[column] - ky * old_y[column]
                row[column] = left - left_x * other_kx - left_y * other_ky + kx * gx + ky * gy
                covariance[column][index] = row[column]
