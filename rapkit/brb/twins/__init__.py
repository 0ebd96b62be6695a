"""Problems in which `same_as` ties subsystems together."""
