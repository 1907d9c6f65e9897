"""The positioning methods. Adding one is a module here and a row of `TABLE`."""


class Traits:
    """Where a method's class is, and what it takes.

    `options` are the keywords that a user may give it, and `settings` the tracker's own arguments
    that its constructor wants. `kernel_number` is its `enum spotfix_method`, if the kernel has it.
    """

    def __init__(
        self,
        name: str,
        path: str,
        options: tuple[str, ...] = (),
        settings: tuple[str, ...] = (),
        kernel_number: int | None = None,
    ) -> None:
        self.name = name
        self.path = path
        self.options = options
        self.settings = settings
        self.kernel_number = kernel_number


_SINGER = ("acceleration_mps2", "alpha_per_s", "jostle_mps2")

# A class is named, not imported, so that a board spends heap only on the method that it runs.
TABLE = (
    Traits("fused", "fused.Fused", ("particles",), ("memory_bytes", "seed"), kernel_number=0),
    Traits("cell", "cell.CellId", kernel_number=1),
    Traits("bayes", "bayes.Bayes", ("outsiders",), kernel_number=2),
    Traits("hmm", "hmm.Hmm", ("likelihood",), ("memory_bytes",), kernel_number=3),
    Traits("walk", "papers.walk.Walk", ("candidates",), ("seed",)),
    Traits("kalman", "papers.kalman.Kalman", ("match_variance_m2",)),
    Traits("mt1", "papers.mt1.Mt1", _SINGER),
    Traits("mt2", "papers.mt2.Mt2", _SINGER),
    Traits("lbc", "papers.lbc.Lbc", _SINGER),
    Traits("smc", "papers.smc.Smc", _SINGER + ("particles",), ("seed",)),
)
METHODS = tuple([traits.name for traits in TABLE])
