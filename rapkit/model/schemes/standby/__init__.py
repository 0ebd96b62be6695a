"""Standby over a mission: spares wait, cold or warm, until a switch brings them in."""

from rapkit.model.schemes.standby.switching import Standby

__all__ = ["Standby"]
