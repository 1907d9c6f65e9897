"""numpy on a desktop, ulab on a board. The engine uses only what both have."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    import numpy as np

    Array = Any
    FLOAT: Any
    ON_BOARD: bool
else:
    Array = None
    try:
        from ulab import numpy as np

        FLOAT, ON_BOARD = np.float, True
    except ImportError:
        import numpy as np

        FLOAT, ON_BOARD = np.float64, False

__all__ = ["FLOAT", "ON_BOARD", "Array", "np"]
