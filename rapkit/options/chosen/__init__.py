"""Options whose worth and uses depend on reliabilities still to be chosen."""
