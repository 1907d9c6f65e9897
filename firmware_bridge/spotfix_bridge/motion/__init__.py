"""From raw samples of an IMU or a speed sensor to steps: streaming, causal, in fixed memory."""

from spotfix_bridge.motion.step_maker import StepMaker

__all__ = ["StepMaker"]
