"""The former place of `Subsystem`. Import it from `rapkit.model.subsystem`."""

from rapkit.model.subsystem import Subsystem

__all__ = ["Subsystem"]
