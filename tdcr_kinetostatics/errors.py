"""The one exception of our own; bad input is a plain ValueError."""


class EquilibriumError(RuntimeError):
    """No equilibrium that the solver can resolve is reachable for the given inputs."""
