"""The motion sensors of a live run: ports, pipes, an OBD adapter, Linux IIO and Termux."""
